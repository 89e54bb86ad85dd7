"""Link the first use of each technical term on a page to the glossary."""

import re
from pathlib import Path

from docutils import nodes
from sphinx import addnodes

#: These have an everyday meaning too, so a page links them itself where it means the term.
EVERYDAY = {"level", "size", "family", "subject", "power", "factor", "contrast", "boundary"}
NOT_PROSE = (nodes.literal, nodes.math, nodes.reference, addnodes.pending_xref)


def entries(source):
    """The glossary's entries, each as the list of its spellings."""
    text = (Path(source) / "glossary.rst").read_text(encoding="utf-8")
    return [re.findall(r"\S.*", lines) for lines in re.findall(r"(?m)(?:^   \w.*\n)+", text)]


def link(word, term, page):
    target = {"refdomain": "std", "reftype": "term", "reftarget": term, "refdoc": page}
    label = nodes.inline(word, word, classes=["xref", "std", "std-term"])
    return addnodes.pending_xref(word, label, refexplicit=True, refwarn=True, **target)


def prose(doctree):
    for paragraph in doctree.findall(nodes.paragraph):
        for text in paragraph.findall(nodes.Text):
            if not any(isinstance(n, NOT_PROSE) for n in (text.parent, text.parent.parent)):
                yield text


def link_first_uses(app, doctree):
    if (page := app.env.docname) == "glossary":
        return
    for spellings in entries(app.srcdir):
        terms = [re.escape(term) for term in spellings if term.lower() not in EVERYDAY]
        if not terms:
            continue
        pattern = re.compile(rf"\b({'|'.join(terms)})\b".replace(r"\ ", r"\s+"), re.IGNORECASE)
        for text in prose(doctree):
            if found := pattern.search(text):
                before, after = nodes.Text(text[: found.start()]), nodes.Text(text[found.end() :])
                place = next(j for j, child in enumerate(text.parent) if child is text)
                text.parent[place : place + 1] = [before, link(found[0], spellings[0], page), after]
                break


def setup(app):
    app.connect("doctree-read", link_first_uses)
