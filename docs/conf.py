import atexit
import doctest
import shutil
import sys
import tempfile
from pathlib import Path

import openpyxl
from docutils import nodes
from docutils.parsers.rst import Directive
from docutils.utils.math.latex2mathml import tex2mathml

from smallrm_sm import RepeatedMeasuresResults, __version__, datasets
from smallrm_sm._inference import support
from smallrm_sm._inference.registry import TESTS

sys.path.insert(0, str(Path(__file__).parent / "extensions"))

project = "smallrm_sm"
release = __version__
copyright = "2026, the smallrm_sm developers"
extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.doctest",
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "sphinx_copybutton",
    "first_use",
]
templates_path = ["templates"]
exclude_patterns = ["_build", "templates"]
html_theme = "pydata_sphinx_theme"
html_title = project
# The examples need the page's width, so only the long pages list their sections beside them.
long_pages = ["data", "covariance", "other_software", "evidence"]
html_theme_options = {
    "navbar_center": [],
    "navigation_with_keys": False,
    "secondary_sidebar_items": {"**": [], **{page: ["page-toc"] for page in long_pages}},
}
html_sidebars = {"**": ["contents.html"]}
html_show_sourcelink = False
copybutton_prompt_text, copybutton_prompt_is_regexp = r">>> |\.\.\. ", True


def members_by_job():
    """The results' public members, under a heading for each class that holds them."""
    headings = {
        "WithTests": "Tests",
        "WithMeans": "Means and comparisons",
        "WithOutput": "Reports and figures",
        "WithCoefficients": "Coefficients and predictions",
        "View": "The fit and its covariance",
        "RepeatedMeasuresResults": "Saving",
    }
    members = {heading: [] for heading in headings.values()}
    for holder in RepeatedMeasuresResults.__mro__:
        if not holder.__module__.startswith("smallrm_sm"):
            continue
        for name in vars(holder):
            if not name.startswith("_"):
                is_method = callable(getattr(RepeatedMeasuresResults, name))
                directive = "automethod" if is_method else "autoattribute"
                members[headings[holder.__name__]].append((directive, name))
    return members


autosummary_context = {
    "members_by_job": members_by_job(),
    "made_by_users": ["RepeatedMeasuresModel", "CovStructure", "Smoothed"],
    "public_members": {
        "RepeatedMeasuresModel": "from_formula, fit, compare_structures",
        "CovStructure": "param_names, start, matrix, domains, gradient, hessian",
        "Times": "lags, distances",
    },
}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False
plot_formats = ["png"]
plot_html_show_formats = plot_html_show_source_link = False
plot_include_source = True
plot_pre_code = "pass"  # so that an example runs only if its page shows the imports
# The examples write files, so they run in a copy of their folder.
plot_working_directory = tempfile.mkdtemp()
atexit.register(shutil.rmtree, plot_working_directory, ignore_errors=True)
shutil.copytree(
    Path(__file__).parent / "guide" / "sheets", plot_working_directory, dirs_exist_ok=True
)
doctest_global_setup = f"""
import os, pandas
os.chdir({plot_working_directory!r})
pandas.set_option("display.width", 100, "display.max_columns", 20)
"""
doctest_default_flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
html_math_renderer = "mathml"


def write_mathml(translator, node):
    """Browsers draw MathML themselves, so the pages need no script and no network."""
    block, tex = isinstance(node, nodes.math_block), node.astext()
    markup = tex2mathml(rf"\begin{{aligned}}{tex}\end{{aligned}}" if "&" in tex else tex, block)
    translator.body.append(f'<div class="math">{markup}</div>' if block else markup)
    raise nodes.SkipNode


class SupportTable(Directive):
    """The package's own table of what each method needs."""

    def run(self):
        methods = {}
        listed = {f'"{name}"': test.needs for name, test in TESTS.items()}
        listed |= {method: needs for method, (_, needs) in support.NEEDS.items()}
        for name, needs in listed.items():
            for need in needs:
                methods.setdefault(need, []).append(f"``{name}``")
        rows = [("Method", "Needs", "Why")]
        rows += [(", ".join(names), need.what, need.why) for need, names in methods.items()]
        lines = [".. list-table::", "   :header-rows: 1", ""]
        for first, *rest in rows:
            lines += [f"   * - {first}", *(f"     - {cell}" for cell in rest)]
        self.state_machine.insert_input(lines, "support table")
        return []


class SheetTable(Directive):
    """The example workbook, as its cells stand."""

    def run(self):
        sheet = openpyxl.load_workbook(datasets.tumour_sheet()).active
        rows = [",".join(str("" if c is None else c) for c in row) for row in sheet.values]
        lines = [".. csv-table::", "   :header-rows: 1", "   :class: table-sm small", ""]
        self.state_machine.insert_input(lines + [f"   {row}" for row in rows], "sheet")
        return []


def setup(app):
    app.add_directive("sheet-table", SheetTable)
    app.add_directive("support-table", SupportTable)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
