import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

from matplotlib.figure import Figure

from flexmarket.evaluation.report.page import Code, Page, Picture, Section, Table, Tile, Verdict

NAME = '<script>alert("x")</script> & <b>$5 to $6</b> {{ 7 * 7 }} 家'


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.links = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data.strip())


def page_with(text):
    figure = Figure(figsize=(4, 3))
    figure.subplots().set_title(text, parse_math=False)
    blocks = [text, Table([text], [[f"{text}\n{text}"]], text), Picture(figure, text), Code(text)]
    verdict = Verdict(text, [text], "good", [Tile(text, text, text)])
    return Page(text, verdict, [Section("Empty", []), Section(text, blocks)], text)


def test_markup_stays_text_in_every_place():
    plain, marked = Parsed(page_with("plain").html()), Parsed(page_with(NAME).html())
    assert marked.tags == plain.tags
    assert marked.text.count(NAME) == plain.text.count("plain") == 17


def test_a_figure_keeps_its_text_and_the_page_needs_no_other_file(recwarn):
    html = page_with(NAME).html()
    links = Parsed(html).links
    assert all(link.startswith(("data:", "#")) for link in links)
    assert not re.search(r"url\(|@import|https?:", html)
    svg = base64.b64decode(links[-1].split(",")[1])
    assert NAME in ElementTree.fromstring(svg).itertext()
    assert not recwarn


def test_the_verdict_comes_first_and_empty_sections_are_left_out(tmp_path):
    page = Page("T", Verdict("It works"), [Section("Empty", []), Section("Full", ["words"])])
    html = page.write(tmp_path / "new" / "report.html").read_text(encoding="utf-8")
    assert re.findall("<h2>(.*)</h2>", html) == ["It works", "Full"]


def test_the_same_content_gives_the_same_bytes():
    assert page_with("a").html() == page_with("a").html()
