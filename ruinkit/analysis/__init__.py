"""From claims to decisions: fitting, capital, reinsurance and uncertainty. Import these from `ruinkit` itself."""
