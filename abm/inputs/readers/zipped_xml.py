"""Reads an XML file inside a zip archive, a piece at a time and in little memory."""

import zipfile
from collections.abc import Callable, Collection, Iterator
from typing import NoReturn
from xml.parsers import expat

_PIECE_BYTES = 65_536
# No spreadsheet program comes near these. Past them, the parser's own memory would grow.
_MOST_BYTES_BETWEEN_TAGS = 2_000_000
_MOST_DEPTH = 100
_MOST_NAMES = 10_000  # of elements and attributes

Element = tuple[str, dict[str, str], str]  # its name, its attributes and its text


def read_elements(
    archive: zipfile.ZipFile,
    member: zipfile.ZipInfo,
    wanted: Collection[tuple[str, str]],
    count: Callable[[int], None],
) -> Iterator[Element]:
    """Each wanted element, when it ends. `wanted` has pairs of a parent's name and a child's.

    Names are compared without their namespace prefix. `count` is told how many elements each piece
    has, before it is parsed. Raises `ValueError` past a limit.
    """
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("zipfile unpacks other kinds of compression with no bound on memory")
    opened: list[tuple[str, dict[str, str]]] = [("", {})]
    found: list[Element] = []
    text: list[str] = []
    names: dict[str, str] = {}
    bytes_since_tag = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal bytes_since_tag
        bytes_since_tag = 0
        opened.append((name.rpartition(":")[2], attributes))
        text.clear()

    def end(_: str) -> None:
        name, attributes = opened.pop()
        if (opened[-1][0], name) in wanted:
            found.append((name, attributes, "".join(text)))
        text.clear()

    def refuse_doctype(*_: object) -> NoReturn:
        raise ValueError("a document type can define entities, which expand to any size")

    parser = expat.ParserCreate(intern=names)
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text.append, refuse_doctype
    with archive.open(member) as stream:
        while True:
            piece = stream.read(_PIECE_BYTES)
            bytes_since_tag += len(piece)
            count(piece.count(b"<") - piece.count(b"</"))
            parser.Parse(piece, not piece)
            if (
                bytes_since_tag > _MOST_BYTES_BETWEEN_TAGS
                or len(opened) > _MOST_DEPTH
                or len(names) > _MOST_NAMES
            ):
                raise ValueError("the XML is past a limit")
            yield from found
            found.clear()
            if not piece:
                return
