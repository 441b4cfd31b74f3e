"""Write the generated pages of docs/reference. A test fails if one of them is out of date."""

from pathlib import Path

from writers import api_page, cli_page, config_page

FOLDER = Path(__file__).parent / "reference"
WRITERS = {"config.md": config_page.text, "cli.md": cli_page.text, "api.md": api_page.text}

if __name__ == "__main__":
    for name, text in WRITERS.items():
        (FOLDER / name).write_text(text(), encoding="utf-8")
