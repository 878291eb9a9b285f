"""Install the example plugins as a user would, use them, and uninstall one: `tox -e examples`."""

import subprocess
import sys
import tempfile
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[1] / "plugins" / "examples"
MODEL = "Injections(BenktanderI(a=2, b=1), rate=1, injection_rate=0.1, injection_mean=2, loading=0.1)"


def run(*arguments, status=0):
    with tempfile.TemporaryDirectory() as elsewhere:
        done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, cwd=elsewhere)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def ruinkit(*arguments, status=0):
    return run("-m", "ruinkit.cli", *arguments, status=status)


if __name__ == "__main__":
    packages = sorted(path.parent for path in EXAMPLES.glob("*/pyproject.toml"))
    run("-m", "pip", "install", "--no-deps", "--force-reinstall", *packages)
    assert "site-packages" in run("-c", "import ruinkit, ruinkit_renyi; print(ruinkit.__file__, ruinkit.Renyi)")
    for package in packages:
        assert f"ruinkit-{package.name}" in ruinkit("plugins")
        assert " 0 failed" in ruinkit("check", f"ruinkit-{package.name}")
    assert "renyi " in ruinkit("compare", MODEL, "-u", "0,10", "--method", "auto,renyi")
    assert "renyi" in ruinkit("methods", "--quantity", "ruin")
    assert "collocation" in run("-c", f"import ruinkit as rk; print(rk.ruin_probability(rk.parse({MODEL!r}), 10))")
    assert "dual_exact" in ruinkit("ruin", "Dual(Exponential(rate=1), rate=2, premium=1)", "-u", "1")
    assert "wald" in ruinkit("recovery-time", "Classical(Exponential(rate=1), rate=1, premium=2)", "-u", "1")

    run("-m", "pip", "uninstall", "-y", "ruinkit-renyi")
    assert "renyi" not in ruinkit("plugins")
    assert "there is no method 'renyi'" in ruinkit("ruin", MODEL, "-u", "10", "--method", "renyi", status=2)
    print("the example plugins install, work and uninstall")
