"""The report of a results folder."""

import base64
import io
import json
import re
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from pnt_cli.report.charts import Charts
from pnt_cli.report.comparison_text import comparison_text, subject_of
from pnt_cli.report.page import write_page
from pnt_cli.report.style import house_style, save
from pnt_core.experiments.comparison import Comparison


def write_comparison_report(comparison: Comparison, page: Path, suffixes: Sequence[str]) -> Path:
    text, folder = comparison_text(comparison), page.parent / "figures"
    stems: set[str] = set()
    with house_style():
        for experiment in text["experiments"]:
            name, experiment["images"] = experiment["name"], []
            stem = _file_name(name, stems)
            subject = subject_of(comparison, name)
            for chart in Charts(comparison, name, experiment["standings"], subject):
                save(figure := chart.whole(), folder, f"{stem}-{chart.name}", suffixes)
                figure.set_layout_engine("none")  # saving has laid it out
                experiment["images"].append({"alt": chart.title, "data": _embedded(figure)})
                metrics: set[str] = set()
                for metric in chart.panels:
                    file = f"{stem}-{chart.name}-{_file_name(metric, metrics)}"
                    save(chart.panel(metric), folder, file, suffixes)
    return write_page(
        page,
        "comparison.html",
        title=text["title"],
        comparison=text,
        manifest=comparison.manifest,
        config=json.dumps(comparison.manifest["config"], indent=2, ensure_ascii=False),
    )


def _file_name(name: str, taken: set[str]) -> str:
    """A safe name that is not among those `taken`, to which it is added."""
    stem = re.sub(r"[^\w-]+", "_", name).casefold()[:50]
    taken.add(stem := f"{stem}_{len(taken)}" if stem in taken else stem)
    return stem


def _embedded(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None})
    return base64.b64encode(image.getvalue()).decode()
