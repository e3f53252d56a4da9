"""Sphinx's settings for the book."""

from pathlib import Path

project = html_title = "Alternatives and power for ordinal outcomes"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

nb_execution_mode = "off"  # the committed outputs are tested to be current
myst_enable_extensions = ["dollarmath", "deflist", "html_image"]
myst_heading_anchors = 3
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"

default_role = "code"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_theme_options = {
    "use_download_button": False,
    "footer_content_items": [],
    "navbar_persistent": [],
}
html_context = {"default_mode": "auto"}
html_copy_source = html_use_index = html_domain_indices = False
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = [
    (f"{name}.js", {"defer": "defer"})
    for name in ("typed", "answers", "download", "drawers", "fit", "flip", "search")
]
mathjax3_config = {"options": {"menuOptions": {"settings": {"inTabOrder": False}}}}
html_show_search_summary = False  # excerpts must be fetched, which a page on disk may not do
html_search_scorer = str(Path(__file__).with_name("scorer.js"))
