"""Installs each source folder X as `flexmarket.X`, and `api/` as `flexmarket` itself."""

from setuptools import find_packages, setup

FOLDERS = ("baselines", "cli", "core", "envs", "evaluation", "training")
INNER = find_packages(include=[pattern for name in FOLDERS for pattern in (name, f"{name}.*")])

setup(
    packages=["flexmarket", *(f"flexmarket.{name}" for name in INNER)],
    package_dir={"flexmarket": "api"} | {f"flexmarket.{name}": name for name in FOLDERS},
)
