"""For the site, mkdocstrings renders each entry of the API page, with types and signatures."""

import re
from typing import Any

ENTRY = re.compile(r"<!-- ::: (\S+) (\[.*?\]) -->.*?<!-- end -->", re.DOTALL)


def on_page_markdown(markdown: str, **_: Any) -> str:
    return ENTRY.sub(
        r"::: \1\n    options:\n      members: \2\n      inherited_members: \2", markdown
    )
