"""XML from users: no entities, bounded depth, and errors that name the line."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from gpuvis.errors import GpuvisError
from gpuvis.files.text import read_text
from gpuvis.limits import check_limit


class Document:
    """A checked XML file. `text` is safe to hand to another parser."""

    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path = path
        text = read_text(path) if text is None else text
        # The text is decoded already, so an encoding that it declares no longer holds.
        self.text = re.sub(r"\A\s*(<\?xml[^>]*?encoding=)(\"[^\"]*\"|'[^']*')", r'\1"UTF-8"', text)
        self._lines: dict[Element, int] = {}
        self._depth = 0
        self._builder = TreeBuilder()
        self._parser = DefusedXMLParser(target=self)
        try:
            self._parser.feed(self.text)
            self.root: Element = self._parser.close()
        except ParseError as error:
            cause = str(error).split(":")[0]
            raise GpuvisError(
                f"{path}, line {error.position[0]}: malformed XML ({cause}). Mend that line."
            ) from error
        except DefusedXmlException as error:
            raise GpuvisError(
                f"{path}, line {self._parser.parser.CurrentLineNumber} declares an XML entity.\n"
                "Entities are never expanded; write the text out and remove the declaration."
            ) from error

    def place(self, element: Element) -> str:
        """Name an element's file and line for a message."""
        return f"{self.path}, line {self._lines[element]}"

    # The parser calls the four methods below.

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        check_limit("xml-depth", self._depth, str(self.path))
        self._lines[self._builder.start(tag, attributes)] = self._parser.parser.CurrentLineNumber

    def end(self, tag: str) -> None:
        self._depth -= 1
        self._builder.end(tag)

    def data(self, text: str) -> None:
        self._builder.data(text)

    def close(self) -> Element:
        return self._builder.close()
