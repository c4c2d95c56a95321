"""The engine's words as QGIS should show them."""

from __future__ import annotations

import html
import re

from .bundle import Declaration, tools

OUT_LABEL = "Folder for the results"
#: The kinds of option whose control itself says what applies when it is left empty.
TYPED_KINDS = ("choice", "integer", "number", "text")
_FLAG = re.compile(r"(?<![\w-])--[a-z]+(?:-[a-z]+)*")
_LONGEST_HEADLINE = 65
_WORD_JOINER = "\u2060"


def as_text(message: str) -> str:
    """`message`, looking the same, with nothing in it that can start an HTML tag.

    QGIS escapes its log, where a second escape would show, but not its progress label or its summary of a batch.
    """
    return re.sub(r"<(?=\s*[A-Za-z/!?])", "<" + _WORD_JOINER, message)


def as_label(text: str) -> str:
    """`text`, looking the same, with nothing in it that a print layout would work out as an expression or a date."""
    return text.replace("[%", f"[{_WORD_JOINER}%").replace("$CURRENT", f"${_WORD_JOINER}CURRENT")


def in_dialog_words(text: str, tool: Declaration) -> str:
    """`text` with the label of each option in place of its flag."""
    labels = {"--out": OUT_LABEL, **{parameter["flag"]: parameter["label"] for parameter in tool["parameters"]}}
    return _FLAG.sub(lambda flag: f"“{labels[flag[0]]}”" if flag[0] in labels else flag[0], text)


def with_dialog_hints(sentence: str, tool: Declaration) -> str:
    """The engine's sentence, then where to find each option that it names."""
    advanced = {parameter["flag"] for parameter in tool["parameters"] if parameter["advanced"]}
    hints = [
        f"In QGIS, {flag} is {in_dialog_words(flag, tool)}{', under Advanced Parameters' if flag in advanced else ''}."
        for flag in dict.fromkeys(_FLAG.findall(sentence))
        if in_dialog_words(flag, tool) != flag
    ]
    return as_text("\n".join([sentence, *hints]))


def parameter_label(parameter: Declaration, tool: Declaration) -> str:
    """An option's label, with how to type a list, when it is needed, and the choices that it is only for."""
    is_typed_list = parameter["multiple"] and parameter["kind"] in ("text", "integer", "number")
    label = parameter["label"] + (", separated by commas" if is_typed_list else "")
    if parameter["needed_unless"]:
        label += f" (needed, unless {parameter['needed_unless']})"
    elif parameter["unset"] and parameter["kind"] not in TYPED_KINDS:
        label += f" (default: {parameter['unset']})"
    only_for = parameter["only_for"]
    if not only_for:
        return label
    every = next(one["choices"] for one in tool["parameters"] if one["name"] == only_for["parameter"])
    return label if set(every) == set(only_for["choices"]) else f"{label} (for {', '.join(only_for['choices'])})"


def parameter_help(parameter: Declaration, tool: Declaration) -> str:
    """An option's help, and what QGIS's folder picker cannot do."""
    text = in_dialog_words(parameter["help"], tool)
    if parameter.get("or_zip"):
        text += " For a zip, type or paste its path."
    if parameter["kind"] == "folder" and parameter["multiple"]:
        text += " For several, type their paths with commas between them."
    return text


def bar_message(headline: list[str], warnings: int) -> str:
    """As many of the main results as fit above the map."""
    fitting = [count for count in range(len(headline) + 1) if len("; ".join(headline[:count])) <= _LONGEST_HEADLINE]
    first_estimate = next((place for place, line in enumerate(headline, 1) if " (" in line and " to " in line), 1)
    text = "; ".join(headline[: max(min(first_estimate, 2), *fitting)]) or "Finished"
    advice = {0: "", 1: " 1 warning."}.get(warnings, f" {warnings} warnings.")
    return f"{text.rstrip('.')}.{advice}"


def help_page(tool: Declaration) -> str:
    """The HTML beside a tool's dialog. It is one line, because QGIS makes a paragraph of each."""

    def marked_up(text: str) -> str:
        escaped = html.escape(" ".join(in_dialog_words(text, tool).split()))
        return re.sub(r"`([^`]+)`", r"<i>\1</i>", escaped)

    def entries(declared: list[Declaration]) -> list[str]:
        return [f"<p><b>{html.escape(one['label'])}</b>: {marked_up(one['help'])}</p>" for one in declared]

    inputs = [{**one, "help": parameter_help(one, tool)} for one in tool["parameters"] if not one["advanced"]]
    outputs = [{**output, "label": f"{output['label']} ({output['file']})"} for output in tool["outputs"]]
    return "".join(
        [
            f"<p><b>{marked_up(tool['purpose'])}</b></p>",
            *(f"<p>{marked_up(paragraph)}</p>" for paragraph in tool["help"].split("\n\n")),
            "<h3>Inputs</h3>",
            *entries(inputs),
            "<h3>Results</h3>",
            *entries(outputs),
            "<h3>Short names</h3>",
            *entries([{"label": one["name"], "help": one["title"]} for one in _tools_named(tool)]),
        ]
    )


def _tools_named(tool: Declaration) -> list[Declaration]:
    """The tool and those that its help names: the manual and the engine use names, but the toolbox shows titles."""
    words = set(re.findall(r"[\w-]+", " ".join(one["help"] for one in (tool, *tool["parameters"]))))
    words.update(choice for one in tool["parameters"] for choice in one.get("choices", ()))
    named = [other for other in tools() if other["name"] in words]
    return [tool, *(other for other in named if other != tool)]
