"""XML from users."""

import pytest

from gpuvis.errors import GpuvisError
from gpuvis.files.markup import Document


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<a>\n<b>\n</a>", "line 3: malformed XML"),
        ('<!DOCTYPE a [\n<!ENTITY x "y">]><a>&x;</a>', "line 2 declares an XML entity"),
        ("<a>" * 10_000 + "</a>" * 10_000, "--max xml-depth"),
    ],
    ids=["malformed", "entity", "deep"],
)
def test_bad_xml_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "a.xml").write_text(text)
    with pytest.raises(GpuvisError, match=message):
        Document(tmp_path / "a.xml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "windows-1252"])
def test_any_declared_encoding_gives_the_same_names(tmp_path, encoding):
    (tmp_path / "a.xml").write_text(
        f'<?xml version="1.0" encoding="{encoding}"?>\n<a name="é"/>', encoding
    )
    document = Document(tmp_path / "a.xml")
    assert document.root.get("name") == "é"
    assert document.place(document.root).endswith("line 2")
