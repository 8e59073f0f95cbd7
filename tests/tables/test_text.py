import codecs

import pytest

from graphsearch.base.errors import InputError
from graphsearch.base.notices import DesignWarning
from graphsearch.tables.text import read_text
from tests.tables.inputs import saved

TEXT = "id,place\n1,Zürich\n2,Москва\n3,東京\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_and_line_ends(tmp_path, mark, encoding, end):
    assert read_text(saved(tmp_path, (mark + TEXT.replace("\n", end)).encode(encoding))) == TEXT


def test_a_mark_outranks_the_option(tmp_path):
    assert read_text(saved(tmp_path, TEXT.encode("utf-32")), "cp1252") == TEXT
    assert read_text(saved(tmp_path, codecs.BOM_UTF8 + TEXT.encode()), "cp1252") == TEXT


PLACES = [
    ("cp1252", "Zürich Århus Besançon São Tomé"),
    ("cp1252", "café"),
    ("cp1252", "12°C 5m² “quoted” – £5 µg"),
    ("cp1252", "Þingvellir Mývatn Hafnarfjörður"),
    ("cp1252", "Jyväskylä Hämeenlinna Pää"),
    ("cp1250", "Łódź Gdańsk Białystok Świnoujście"),
    ("cp1250", "Plzeň Děčín Třebíč Břeclav"),
    ("cp1254", "Iğdır Şanlıurfa Çankırı Gümüşhane"),
    ("cp1251", "Москва Новгород болото сосновый лес"),
    ("cp1251", "лес луг"),
    ("cp1253", "Αθήνα Θεσσαλονίκη λίμνη δάσος"),
    ("cp932", "東京 さいたま つくば 湿地の調査"),
]


@pytest.mark.parametrize(("encoding", "words"), PLACES)
def test_a_guessed_code_page_is_right_and_said(tmp_path, encoding, words):
    text = "id,place\n" + "".join(f"{row},{word}\n" for row, word in enumerate(words.split()))
    path = saved(tmp_path, text.encode(encoding))
    with pytest.warns(DesignWarning, match=f"read as {encoding}.*`encoding"):
        assert read_text(path) == text
    assert read_text(path, encoding) == text


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        ("a\nZürich\nÅsa\n".encode() + "café\n".encode("cp1252"), None, "line 4: the file mixes UTF-8"),
        (b"a\n\x81\x8d\x8f\x90\x9d\xff\n", None, "encoding is unclear.*`encoding"),
        (b"a\ncaf\xe9\n", "utf-8", "line 2: this is not utf-8"),
        (b"a", "klingon", "Unknown encoding"),
        (bytes(range(256)), None, "not a text file"),
    ],
)
def test_refusals(tmp_path, content, encoding, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(tmp_path, content), encoding)


def test_missing_files_folders_and_addresses(tmp_path):
    for path, message in [
        (tmp_path / "no", "does not exist"),
        (tmp_path, "folder"),
        ("s3://a/b", "Download"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(path)
