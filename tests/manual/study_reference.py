"""`python -m tests.manual.study_reference` writes the tables of docs/study.md from the settings themselves."""

import json
import re
from pathlib import Path

from experiments import GuaranteeStudy, LookThroughStudy, Study
from experiments.reading.tables.source import FileSource, TableSource
from experiments.settings.messages import sections_of

PAGE = Path(__file__).parents[2] / "docs" / "study.md"
START = "<!-- Written by `python -m tests.manual.study_reference` from here on. -->\n"


def kinds():
    return {"A euro fund": Study, "A withdrawal guarantee": GuaranteeStudy, "A look-through": LookThroughStudy}


def allowed(schema, definitions):
    schema = definitions.get(schema.get("$ref", "").rpartition("/")[2], {}) | schema
    if "anyOf" in schema:
        parts = [allowed(part, definitions) for part in schema["anyOf"] if part.get("type") != "null"]
        return " or ".join(dict.fromkeys(parts))
    if "enum" in schema or "const" in schema:
        return ", ".join(json.dumps(each) for each in schema.get("enum") or [schema["const"]])
    low, high = (schema.get(name, schema.get(f"exclusive{name.title()}")) for name in ("minimum", "maximum"))
    words = {"boolean": "true, false", "string": schema.get("format", "text"), "array": "list", "object": "table"}
    kind = words.get(schema.get("type"), schema.get("type", "any"))
    if low is not None and high is not None and high < 1e15:
        return f"{low:,.10g} to {high:,.10g}"
    return kind if low is None else f"{'over' if 'exclusiveMinimum' in schema else 'from'} {low:g}"


def default(field):
    if field.is_required():
        return "needed"
    value = field.get_default(call_default_factory=True)
    if value is None or value in ((), {}, "") or hasattr(value, "model_fields_set"):
        return ""
    text = json.dumps(value, default=lambda each: each.model_dump(exclude_none=True), separators=(", ", " = "))
    return f"`{text}`" if len(text) < 70 else "see the meaning"


def section(model, key, seen):
    """A table of keys, then those of its sub-sections. What is listed once is linked afterwards."""
    schema = model.model_json_schema()
    inherited = set(TableSource.model_fields) if issubclass(model, TableSource) and model is not TableSource else set()
    lines, later = ["| Key | Values | Default | Meaning |", "|---|---|---|---|"], []
    for name, field in model.model_fields.items():
        if name in inherited:
            continue
        values, place = allowed(schema["properties"][name], schema.get("$defs", {})), f"{key}.{name}".lstrip(".")
        for part in sections_of(field.annotation):
            if part not in seen:
                seen[part] = place
                later.append((part, place))
            values += f" [`{seen[part]}`](#{re.sub('[^a-z0-9_-]', '', seen[part].replace(' ', '-'))})"
        meaning = " ".join(field.description.split()).replace("|", "\\|")
        lines.append(f"| `{name}` | {values} | {default(field)} | {meaning} |")
    if inherited:
        lines += ["", f"It also takes the keys of [`{seen[TableSource]}`](#any-table)."]
    for part, place in later:
        lines += ["", f"### {place}", "", *section(part, place, seen)]
    return lines


def page():
    seen = {TableSource: "any table", FileSource: "any table"}
    lines = ["", "## Any table", "", *section(TableSource, "", seen)]
    for title, model in kinds().items():
        lines += ["", f"## {title}", "", *section(model, "", seen)]
    return PAGE.read_text("utf-8").partition(START)[0] + START + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
