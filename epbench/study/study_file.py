"""Study files: TOML, checked whole before anything runs."""

import re
import reprlib
import tomllib
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from epbench.errors import InputError, unknown
from epbench.measuring.metrics import Rule
from epbench.model.costs import COSTS
from epbench.plugins import registry
from epbench.study import entries
from epbench.study.job import Settings
from epbench.study.plugin_files import load_plugins
from epbench.study.study import Study, Tuning

_NameOrTable = str | dict[str, Any]

SOLVES_PER_ITERATION = 1000  # allowed where the iterations are the budget, so that the solves do not run out first
_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return value


Count = Annotated[int, Field(ge=1), BeforeValidator(_no_flag)]
Positive = Annotated[float, Field(gt=0)]


class _TuningSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    seeds: Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1)]
    trials: Annotated[int, Field(ge=2, le=1000)] = 10


class _FigureSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    cost: str | None = None
    metric: str | None = None


class _TableSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    across: Literal["cases", "methods"] | None = None
    columns: list[str] | None = None


_TABLES: dict[object, type[BaseModel]] = {"tuning": _TuningSettings, "figure": _FigureSettings, "table": _TableSettings}


class Limits(BaseModel):
    """All settings of a study but its methods and instances, whether from a file, a command or Python."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    repeats: Count = Study.repeats
    tol: Annotated[float, Field(ge=0, lt=1)] = Settings.tol
    max_solves: Count = Settings.max_solves
    max_iter: Count | None = None
    measure: Literal["auto", "residual", "nearest"] = "auto"
    perturbation: Annotated[float, Field(ge=0)] = Settings.perturbation
    time_limit: Positive = Settings.time_limit
    memory_limit: Positive | None = None
    tuning: _TuningSettings | None = None
    stop: str | None = None
    starts: Any = None
    focus: str = ""
    figure: _FigureSettings = _FigureSettings()
    table: _TableSettings = _TableSettings()

    def study(self, methods: Sequence[Any], instances: Sequence[Any], base: Path = Path()) -> Study:
        entries.require_size(entries.size(methods), entries.size(instances), self.repeats)
        settings = self._settings()
        if self.figure.cost not in (None, *COSTS):
            raise unknown("cost", str(self.figure.cost), COSTS)
        return Study(
            methods=entries.methods(methods),
            instances=entries.cases(instances, self.starts, base),
            repeats=self.repeats,
            settings=settings,
            tuning=None if self.tuning is None else Tuning(self.tuning.seeds, self.tuning.trials),
            focus=self.focus,
            table=self.table.model_dump(exclude_none=True),
            figure=self.figure.model_dump(exclude_none=True),
        )

    def _settings(self) -> Settings:
        values = self.model_dump(include={field.name for field in fields(Settings)})
        given = self.model_fields_set
        if self.stop is not None:
            values["stop"] = str(Rule.parse(self.stop))
            if "tol" not in given:
                values["tol"] = 0.0  # the rule replaces the default tolerance
        has_other_end = values["tol"] or self.stop or "max_solves" in given
        if self.max_iter and not has_other_end:
            values["max_solves"] = max(self.max_solves, SOLVES_PER_ITERATION * self.max_iter)
        return Settings(**values)


class _StudyFile(Limits):
    plugins: list[str] = []
    methods: list[_NameOrTable]
    instances: list[_NameOrTable] = []
    suites: list[str] = []


def explain(error: ValidationError, model: type[BaseModel]) -> InputError:
    faults = error.errors()
    # A misspelt key is the cause of the missing one.
    fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
    location = fault["loc"]
    in_table = location[0] in _TABLES and len(location) > 1
    key = f"{location[0]}.{location[1]}" if in_table else str(location[0])
    if fault["type"] == "extra_forbidden":
        owner = _TABLES[location[0]] if in_table else model
        return unknown("setting", str(location[-1]), owner.model_fields)
    if fault["type"] == "missing":
        return InputError(f"`{key}` is missing. Settings go above the first [[table]].")
    # For a table, pydantic's own message would name one of our classes.
    wanted = "Input should be a table" if fault["type"] == "model_type" else fault["msg"]
    return InputError(f"`{key}` cannot be {reprlib.repr(fault['input'])}. {wanted}.")


def _backslash_hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    if "\\" in text and re.search("hex value|escaped", str(error), re.IGNORECASE):
        return " A backslash in double quotes starts an escape: write a path with /, or in single quotes."
    return ""


def read_study(path: Path, **overrides: Any) -> Study:
    """Paths inside the file are relative to it. This loads its plugins."""
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw.startswith(_UTF16_MARKS) else "utf-8-sig")
        file = _StudyFile(**tomllib.loads(text) | overrides)
        plugins = [path.parent / plugin for plugin in file.plugins]
        load_plugins(plugins)
        instances = [name for suite in file.suites for name in registry.find_suite(suite)]
        study = file.study(file.methods, [*instances, *file.instances], path.parent)
        return replace(study, plugins=plugins)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_backslash_hint(text, error)}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a study. Check its brackets.") from None
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error, _StudyFile)}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
