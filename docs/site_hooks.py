"""What MkDocs needs in order to show pages that are also read in the repository."""

import posixpath
import re

from mkdocs.structure.pages import Page

TITLED_FENCE = re.compile(r'^```(\w+) title="(.*)"$', re.MULTILINE)
RELATIVE_LINK = re.compile(r"\[([^]]*)\]\((\.\./[^)#]*)[^)]*\)")


def on_page_markdown(markdown: str, *, page: Page, **_: object) -> str:
    """Put a block's title above it, and show a link to a file outside the site as its path."""
    folder = posixpath.join("docs", posixpath.dirname(page.file.src_uri))

    def within_site(link: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join(folder, link[2]))
        return link[0] if path.startswith("docs/") else f"{link[1]} (`{path}`)"

    return TITLED_FENCE.sub(r"**\2**\n\n```\1", RELATIVE_LINK.sub(within_site, markdown))
