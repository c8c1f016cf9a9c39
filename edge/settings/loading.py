"""Put a command's flags on its parser, and merge them with the environment and the file."""

import argparse
import logging
import os
from typing import Any

from edge.errors import UsageError
from edge.settings import values
from edge.settings.model import Settings
from edge.settings.options import GROUPS, OPTIONS, Option
from edge.spelling import suggestion

log = logging.getLogger(__name__)

VARIABLES = frozenset(
    {option.variable for option in OPTIONS.values()}
    | {"RADARBEAT_CONFIG", "RADARBEAT_PASSWORD", "RADARBEAT_KERNEL_DIR"}
)


def add_arguments(parser: argparse.ArgumentParser, *groups: str) -> None:
    """Add --config and the flags of these groups: source, signal, analysis, broker, agent."""
    parser.add_argument("--config", metavar="FILE", help="a TOML settings file")
    for group in groups:
        section = parser.add_argument_group(group)
        for option in GROUPS[group]:
            if option.metavar is None:
                section.add_argument(option.flag, action=argparse.BooleanOptionalAction, help=option.help)
            else:
                section.add_argument(option.flag, metavar=option.metavar, help=option.help)
    parser.set_defaults(setting_groups=groups)


def load(args: argparse.Namespace) -> Settings:
    """The settings for a command whose parser went through add_arguments(). Raises UsageError."""
    options = [option for group in args.setting_groups for option in GROUPS[group]]
    merged: dict[str, Any] = {}
    for layer in (_from_file(args), _from_environment(options), _from_flags(args, options)):
        if "password_file" in layer or "password" in layer:  # two ways to give one setting
            merged.pop("password_file", None)
            merged.pop("password", None)
        merged |= layer
    return Settings(**merged)


def _from_file(args: argparse.Namespace) -> dict[str, object]:
    name = args.config if args.config is not None else os.environ.get("RADARBEAT_CONFIG") or None
    if name is None:
        return {}
    from edge.settings.config_file import read_config

    try:
        path = values.path(name)
    except ValueError as error:
        raise UsageError(f"--config: {error}") from None
    return read_config(path)


def _from_environment(options: list[Option]) -> dict[str, object]:
    for name in os.environ:
        if name.startswith("RADARBEAT_") and name not in VARIABLES:
            short_names = [variable.removeprefix("RADARBEAT_") for variable in VARIABLES]
            hint = suggestion(name.removeprefix("RADARBEAT_"), short_names)
            log.warning("ignoring the unknown variable %s%s", name, hint.replace("mean ", "mean RADARBEAT_"))
    layer = {
        option.key: _parse(option, os.environ[option.variable], option.variable)
        for option in options
        if os.environ.get(option.variable)
    }
    if password := os.environ.get("RADARBEAT_PASSWORD"):
        if "password_file" in layer:
            raise UsageError("set RADARBEAT_PASSWORD or RADARBEAT_PASSWORD_FILE, not both")
        layer["password"] = password
    return layer


def _from_flags(args: argparse.Namespace, options: list[Option]) -> dict[str, object]:
    return {
        option.key: _parse(option, getattr(args, option.key), option.flag)
        for option in options
        if getattr(args, option.key) is not None
    }


def _parse(option: Option, value: object, origin: str) -> object:
    try:
        return option.parse(value)
    except ValueError as error:
        raise UsageError(f"{origin}: {error}") from None
