"""The optional TOML file that steers a migration and the gate."""

from pdsgate.config.schema import CONFIG_VERSION, Config

__all__ = ["CONFIG_VERSION", "Config"]
