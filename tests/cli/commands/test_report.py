import json
import re
from base64 import b64decode, b64encode
from dataclasses import replace
from hashlib import sha256
from html.parser import HTMLParser
from xml.etree import ElementTree

from sqlalchemy import update

from stackmst import vary
from stackmst.cli.render.text import safe_text
from stackmst.cli.report.experiments import shared_games, time_ratios
from stackmst.core.generators.families import generate
from stackmst.core.options import Options
from stackmst.db.models import Job, Result
from stackmst.db.queries.experiments import Trial
from stackmst.db.queue import outcomes
from stackmst.worker.service import Service
from support import jobs
from support.cli import stackmst
from support.samples import DECIMAL, HOSTILE, LOOSE, STAR, TINY, solved_batch

SVG = "{http://www.w3.org/2000/svg}"


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter(f"{SVG}text")]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def test_a_report_is_whole_self_contained_and_keeps_names_as_text(service, tmp_path):
    service.store([TINY, DECIMAL, LOOSE, replace(STAR, name=HOSTILE)], jobs.OPTIONS, name=HOSTILE)
    claimed = jobs.claim(service, worker="<b>host</b>")
    failure = outcomes.failure(4, claimed.moment, claimed.moment, "<img src=x> broke")
    jobs.settle(service, claimed, [*jobs.answers(claimed, claimed.jobs[:3]), failure])
    html = stackmst("report", "last", "--output", "-").out
    page = Page(html)

    tags = [tag for tag, _ in page.elements]
    assert (tags.count("script"), tags.count("img"), tags.count("b")) == (2, 3, 0)
    assert {f"Batch 1: {safe_text(HOSTILE)}", "<img src=x> broke", "75%"} <= set(page.texts)
    links = [
        value
        for _, given in page.elements
        for key, value in given.items()
        if key in ("src", "href")
    ]
    size, progress, timeline = (
        texts(b64decode(link.removeprefix("data:image/svg+xml;base64,"))) for link in links
    )
    assert {"optimal (2)", "unbounded (1)"} <= set(size)
    assert "solved (3)" in progress
    assert {"<b>host</b>", "failed, lost or cancelled"} <= set(timeline)

    data, script = re.findall(r"(?s)<script[^>]*>(.*?)</script>", html)
    assert f"sha256-{b64encode(sha256(script.encode()).digest()).decode()}" in html
    assert [row[2:4] for row in json.loads(data)["rows"]] == [
        ["optimal", "7"],
        ["optimal", "0.3"],
        ["unbounded", None],
        ["failed", None],
    ]


def test_a_batch_that_has_not_begun_has_a_report(tmp_path):
    with Service() as service:
        service.store([TINY], jobs.OPTIONS)
    assert stackmst("report", 1, "--output", tmp_path / "report.html").code == 0
    assert "<dt>unfinished</dt><dd>1</dd>" in (tmp_path / "report.html").read_text()


def charts_of(html):
    images = (given for tag, given in Page(html).elements if tag == "img")
    return {each["alt"]: texts(b64decode(each["src"].partition(",")[2])) for each in images}


def test_a_report_of_an_experiment_compares_its_methods(service, tmp_path):
    methods = [Options.parse(name, time_limit="10m", seed=7) for name in ("sp", "single-price")]
    service.store([STAR], methods)
    jobs.work_off(service)
    with service.database.write() as connection:
        connection.execute(update(Job).where(Job.id == 2).values(seconds=9))
        trace = [[0, 6, 20], [3, 10, 16]]
        connection.execute(update(Result).where(Result.job_id == 2).values(trace=trace))
    html = stackmst("report", "--output", "-", "--figures", tmp_path / "figures").out

    assert {"600 s", "7", "37.5%"} <= set(Page(html).texts)
    charts = charts_of(html)
    assert {"sp", "single-price"} <= set(charts["Performance profile"])
    assert {"star", "37.5%"} <= set(charts["Gaps of the unproved jobs"])
    assert {"solved (1)", "unproved (1)"} <= set(charts["Instances solved over time"])
    assert {"revenue", "bound", "8", "20"} <= set(charts["Revenue and bound of job 2"])
    figures = list((tmp_path / "figures").glob("*.pdf"))
    assert len(figures) == len(charts)
    assert all(each.read_bytes().startswith(b"%PDF") for each in figures)


def test_a_profile_takes_proofs_on_the_games_that_all_methods_tried():
    seconds = {1: (2.0, 6.0), 2: (None, 5.0), 3: (None, None), 4: (1.0,)}
    trials = [
        Trial((game, None, None), method, time, 0.0)
        for game, times in seconds.items()
        for method, time in zip("ab", times, strict=False)
    ]
    games = shared_games(trials)
    assert len(games) == 3
    assert time_ratios(games) == {"a": [1], "b": [3, 1]}


def test_one_report_covers_several_batches_and_their_seeds(service):
    for method in "brute-force", "local-search":
        seeds = [Options.parse(method, seed=seed) for seed in (1, 2)]
        service.store([STAR, TINY.with_operating_costs([1, 1, 1])], seeds, name=method, force=True)
    service.store([TINY], jobs.OPTIONS)
    jobs.work_off(service)
    html = stackmst("report", "brute-force", 2, 1, "--output", "-").out

    assert "<h1>Batches 1 (brute-force), 2 (local-search)</h1>" in html
    assert "<dt>jobs</dt><dd>8</dd>" in html
    assert "On 2 instances, in 4 runs over the seeds." in html
    assert html.count('<th class="number">seed</th>') == 2  # the options, and the statistics
    data = json.loads(re.findall(r"(?s)<script[^>]*>(.*?)</script>", html)[0])
    assert {"profit", "seed", "batch"} <= set(data["shown"])
    assert len(data["rows"]) == 8
    assert stackmst("results", 1).out.splitlines()[0].endswith("seed")
    by_seed = stackmst("stats", 1, "--by", "seed", "-f", "json").json()
    assert [(row["seed"], row["jobs"]) for row in by_seed] == [(1, 2), (2, 2)]


def test_prices_that_local_search_found_are_marked_wherever_a_method_is_named(service):
    wide = generate("planar", size=300, blue_share=0, seed=1)
    asked = [
        Options.parse(name, time_limit=0.3, memory_limit="1MB")
        for name in ("treewidth", "single-price")
    ]
    service.store([wide], asked)
    jobs.work_off(service)
    assert stackmst("show", 1, "-f", "json").json()["method"] == "local-search"
    with service.database.write() as connection:
        connection.execute(update(Job).where(Job.id == 1).values(seconds=9))

    stats = stackmst("stats", "--by", "requested_method", "-f", "markdown")
    assert [line.split("|")[-2].strip() for line in stats.out.splitlines()] == [
        "by_local_search",
        "---:",
        "0",
        "1",
    ]
    assert "those of local-search" in stats.err
    listed = stackmst("results", 1)
    assert [line.split()[-1] for line in listed.out.splitlines()[1:]] == [
        "treewidth*",
        "single-price",
    ]
    assert listed.err.startswith("* these prices are those of local-search")
    compared = stackmst("compare", 1, "--methods", "treewidth,single-price").err
    assert compared.count("1 with the prices of local-search") == 1
    page = " ".join(Page(stackmst("report", "--output", "-").out).texts)
    assert "by local search counts the jobs" in page
    assert "by treewidth, but with the prices of local-search" in page
    assert page.count("The prices are those of local-search in 1 job of treewidth.") == 2


def test_a_study_leads_with_its_ranking_its_prices_and_a_map(service, tmp_path):
    game = replace(STAR, name=HOSTILE).with_operating_costs([4, 1, 5])
    solved_batch(service, vary(game, drop_each="blue", scale_costs="0.5"))
    html = stackmst("report", "--output", "-", "--figures", tmp_path).out

    headings = re.findall(r"<h2[^>]*>(.*?)</h2>", html)
    assert headings[1:5] == [
        "Ranking",
        "Prices of the unchanged network",
        "What each of our links is worth",
        "How it was solved",
    ]
    assert f"What if: {safe_text(HOSTILE)}" in Page(html).texts
    ranking, prices = (
        [re.findall(r"<t[hd][^>]*>(.*?)</t", line) for line in table.strip().splitlines()]
        for table in re.findall(r"(?s)<table>(.*?)</table>", html)[:2]
    )
    assert [row[4:] for row in ranking[:3]] == [
        ["profit", "change", "share", "at base prices"],
        ["1.5", "-6.5", "-81.2%", "0"],
        ["2", "-6", "-75%", "2"],
    ]
    assert [row[3:] for row in prices] == [
        ["price", "operating cost", "worth"],
        ["10", "4", "6"],
        ["3", "1", "2"],
    ]
    assert {"worth 6", "worth 2", "other blue links"} <= set(charts_of(html)[headings[3]])
    assert (tmp_path / "job-1-blue-worth.pdf").exists()


def test_a_study_that_is_not_solved_or_drops_no_link_still_has_a_report(service):
    service.store(vary(STAR, scale_costs=2), jobs.OPTIONS)
    assert "queued, so no change can be told" in stackmst("report", "--output", "-").out
    jobs.work_off(service)
    assert "revenue 16, optimal" in (html := stackmst("report", "--output", "-").out)
    assert "10" in charts_of(html)["Map of the prices"]
