"""What rests on the entry functions: claims files, fitting, reinsurance, the bootstrap, sweeps and comparisons."""
