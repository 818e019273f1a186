"""Every setting, declared once. The command line, config files, AMPL options and reference page come from these."""

from cpre.settings.general import Settings
from cpre.settings.keys import Key, all_keys, as_values, find_key, with_values
from cpre.settings.limits import Limits

__all__ = ["Key", "Limits", "Settings", "all_keys", "as_values", "find_key", "with_values"]
