"""Where a config's journal is."""

from pathlib import Path

from owt_bt.base.options import locate, relative_to
from owt_bt.config.yaml_file import read_yaml
from owt_bt.errors import ConfigError, InputError

_CONFIG_ENDINGS = (".yaml", ".yml", ".json")


def default_journal(config_file: Path, *, replay: bool) -> Path:
    return config_file.with_suffix(".replay.sqlite" if replay else ".sqlite").resolve()


def find_journal(given: Path) -> Path:
    """The journal of a config, or else `given` itself. A live run's comes before a replay's.

    The config is not validated, so it needs no plugin, price file or variable.
    """
    try:
        written, _ = read_yaml(given)
    except ConfigError:
        if given.suffix.lower() in _CONFIG_ENDINGS and not _is_sqlite(given):
            raise
        return given
    if not isinstance(written, dict):
        return given
    paper = written.get("paper")
    if isinstance(paper, dict) and paper.get("journal"):
        with relative_to(given.parent):
            places = [locate(Path(str(paper["journal"])))]
    else:
        places = [default_journal(given, replay=replay) for replay in (False, True)]
    for place in places:
        if place.exists():
            return place
    raise InputError(
        f"{given} has no journal at {' or '.join(map(str, places))}. `owt-bt paper {given}` "
        "starts one."
    )


def _is_sqlite(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(6) == b"SQLite"
    except OSError:
        return False
