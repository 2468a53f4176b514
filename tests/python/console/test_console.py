"""The console in a real browser, against the real binary."""

import html
import http.server
import json
import re
import subprocess
import threading
from pathlib import Path

import pytest

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"


def editor(page):
    return page.get_by_label("Cypher statement")


def run(page, statement):
    editor(page).fill(statement)
    editor(page).press("Control+Enter")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()


def legend(page):
    return page.locator(".legend")


def settled_canvas(page):
    expect(page.locator("canvas")).to_have_attribute("aria-busy", "false")
    return page.locator("canvas")


def area_of(page, colour):
    """The number of pixels of the drawing that have this colour."""
    count = """(canvas, [r, g, b]) => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const has = (red, i) => i % 4 == 0 && red == r && data[i + 1] == g && data[i + 2] == b;
        return data.filter(has).length;
    }"""
    return settled_canvas(page).evaluate(count, colour)


def drop(page, name, text):
    make = "([name, text]) => { const d = new DataTransfer(); d.items.add(new File([text], name)); return d; }"  # noqa: E501
    page.dispatch_event("body", "drop", {"dataTransfer": page.evaluate_handle(make, [name, text])})


def test_a_dropped_file_is_previewed_and_loaded_only_on_request(page, server):
    drop(page, "payments.csv", "from,to,amount\nann,bob,9.5\nbob,cat,80\ncat,ann,5\n")
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text("3 rows of edges")
    dialog.get_by_label("Edge type").fill("PAID")
    dialog.get_by_label("Edge type").blur()
    expect(dialog.locator("tbody tr").first.locator("td")).to_have_text(
        ["'ann'", "'bob'", "PAID", "9.5"]
    )
    assert "default" not in server.cli("graphs")

    press(page, "Load")
    expect(page.locator("#messages")).to_contain_text("3 vertices, 3 edges added")
    expect(legend(page)).to_contain_text("3 vertices, 3 edges")
    expect(page.get_by_role("button", name=re.compile(r"^PAID\s*3$"))).to_be_visible()


def test_a_file_with_two_readings_offers_both(page, server):
    with page.expect_file_chooser() as chooser:
        press(page, "Load a file")
    content = b"from,to,day\na,b,03/04/2024\n"
    chooser.value.set_files({"name": "days.csv", "mimeType": "text/csv", "buffer": content})
    page.get_by_label("Other options").fill("--column-type day=date")
    page.get_by_label("Other options").blur()
    page.get_by_role("button", name=re.compile("day first")).click()
    expect(page.get_by_role("dialog")).to_contain_text("2024-04-03")
    press(page, "Load")
    expect(page.locator("#messages")).to_contain_text("1 edge added")


def test_values_are_exact_in_the_table_and_in_downloads(page):
    press(page, "Parameters")
    page.get_by_label("Parameters, as").fill('{"big": 9007199254740993, "text": "=1+1"}')
    run(page, "RETURN $big AS big, 2.0 AS float, $text AS text, date('2024-02-29') AS day")
    expect(page.locator("td")).to_have_text(["9007199254740993", "2.0", "=1+1", "2024-02-29"])

    def downloaded(name):
        with page.expect_download() as download:
            press(page, f"Download as {name}")
        return Path(download.value.path()).read_text()

    assert downloaded("CSV") == "big,float,text,day\n9007199254740993,2.0,'=1+1,2024-02-29\n"
    row = {"big": 9007199254740993, "float": 2.0, "text": "=1+1", "day": "2024-02-29"}
    assert json.loads(downloaded("JSON Lines")) == row


def test_the_editor_completes_marks_errors_and_remembers(page):
    run(page, "CREATE (:Account {balance: 1})-[:PAID]->(:`Big Shop`)")
    expect(page.locator("#messages")).to_contain_text("ertices created: 2")
    editor(page).fill("")
    for typed in ["MATCH (a:Ac", ")-[:", "]->(:B", ") RETURN a.b"]:
        page.keyboard.type(typed)
        page.keyboard.press("Tab")
    expected = "MATCH (a:Account)-[:PAID]->(:`Big Shop`) RETURN a.balance"
    expect(editor(page)).to_have_value(expected)
    expect(page.locator("#editor .keyword")).to_have_text(["MATCH", "RETURN"])
    press(page, "Explain")
    expect(page.locator(".step").last).to_contain_text("Return")

    run(page, "MATCH (a:Acount) RETURN a")
    expect(page.locator("#editor .doubt")).to_have_text("Acount")
    run(page, "MATCH (a)\nRETURN '😀😀', nobody")
    expect(page.locator("#editor .fault")).to_have_text("nobody")
    expect(page.get_by_role("alert")).to_contain_text("line 2")

    page.reload()
    for _ in range(3):
        editor(page).press("Control+ArrowUp")
    expect(editor(page)).to_have_value(expected)


def test_a_click_expands_a_vertex_and_a_hub_shows_a_sample(page, server):
    star = "CREATE (h:Hub {name: 'hub'}) FOREACH (n IN range(1, 120) | CREATE (h)-[:TO]->())"
    server.cli("query", star)
    run(page, "MATCH (h:Hub) RETURN h")
    expect(legend(page)).to_contain_text("1 vertex, 0 edges")
    settled_canvas(page).click()
    inspector = page.get_by_role("region", name="Inspector")
    expect(inspector).to_contain_text("A sample: 50 of its 120 edges")
    expect(legend(page)).to_contain_text("51 vertices, 50 edges")

    # The keyboard does the same.
    page.locator("canvas").press("Enter")
    expect(legend(page)).to_contain_text("101 vertices, 100 edges")
    press(page, "More")
    expect(inspector).to_contain_text("It has 120 edges")
    press(page, "Collapse")
    expect(legend(page)).to_contain_text("1 vertex, 0 edges")


def test_a_vertex_can_be_dragged_and_the_drawing_panned_and_zoomed(page):
    first_colour = [0x7F, 0xA7, 0xF5]
    run(page, "CREATE (v:Only {name: 'only'}) RETURN v")
    box = settled_canvas(page).bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    for start in [(x, y), (x + 100, y + 100)]:
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(start[0] - 100, start[1], steps=3)
        page.mouse.up()
    inspector = page.get_by_role("region", name="Inspector")
    expect(inspector).to_be_hidden()
    page.mouse.click(x - 200, y)
    expect(inspector).to_contain_text("only")

    before = area_of(page, first_colour)
    page.mouse.wheel(0, -400)
    page.wait_for_timeout(300)
    assert area_of(page, first_colour) > 2 * before > 0


def test_the_sample_graph_takes_a_kernel_and_raises_an_alert(page):
    page.get_by_role("button", name="Try the sample graph").click()
    expect(legend(page)).to_contain_text("Account")
    press(page, "Find rings")
    expect(page.locator("#summary")).to_contain_text("3 rows")

    open_tab(page, "Algorithms")
    page.get_by_label("Weight").select_option("amount")
    press(page, "Run algorithm")
    expect(legend(page)).to_contain_text("size: pagerank")
    expect(editor(page)).to_have_value(re.compile(r"hubline\.pagerank\(\{weight: 'amount'\}\)"))
    page.get_by_role("combobox", name="Algorithm").select_option("louvain")
    page.get_by_role("combobox", name="On", exact=True).select_option("drawn")
    press(page, "Run algorithm")
    expect(legend(page)).to_contain_text("colour: louvain")
    settled_canvas(page).press("n")
    expect(page.get_by_role("region", name="Inspector")).to_contain_text("louvain")

    press(page, "Watch for rings")
    expect(page.get_by_text("Watching: 3 rows")).to_be_visible()
    press(page, "Close a ring")
    page.get_by_role("log").get_by_role("button", name="added at revision").first.click()
    expect(legend(page)).to_contain_text("3 vertices, 3 edges")


def test_a_running_statement_is_listed_and_can_be_cancelled(page, server, visit):
    endless = "UNWIND range(1, 99999) AS a UNWIND range(1, 99999) AS b RETURN sum(a * b % 7)"
    other = visit(server)
    run(other, endless)
    page.bring_to_front()
    open_tab(page, "Activity")
    card = page.locator(".card", has_text=endless)
    card.get_by_role("button", name="Cancel").click()
    expect(other.get_by_role("alert")).to_contain_text("terminated")
    expect(page.get_by_text("Nothing is running")).to_be_visible()

    run(page, endless)
    expect(card).to_be_visible()
    page.locator("#stop").click()
    expect(card).to_be_hidden()


def test_the_page_asks_for_a_token(start_server, visit, tmp_path):
    (tmp_path / "tokens").write_text("s3+cr&t\nlooker read\n")
    server = start_server("--token-file", tmp_path / "tokens")
    page = visit(server)
    for token in ["wrong", "looker"]:
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        if token == "wrong":
            expect(page.get_by_role("alert")).to_contain_text("does not know")
    page.get_by_text("Start with some data").wait_for()
    run(page, "CREATE ()")
    expect(page.get_by_role("alert")).to_contain_text("needs the write right")
    press(page, "Log out")
    expect(page.get_by_label("Token")).to_be_visible()

    page = visit(server, "#token=s3%2Bcr%26t")
    page.get_by_text("Start with some data").wait_for()
    assert "#" not in page.url
    run(page, "CREATE ()")
    expect(page.locator("#messages")).to_contain_text("Committed")


def test_what_looks_like_markup_shows_as_text(page):
    name = f"`{MARKUP}`"
    create = f"CREATE p = (v:{name} {{{name}: '{MARKUP}', name: '{MARKUP}'}})-[:{name}]->(v)"
    run(page, f"{create} RETURN p, v.name AS {name}")
    expect(legend(page)).to_contain_text(MARKUP)
    settled_canvas(page).press("n")
    expect(page.locator(".inspector dd").last).to_have_text(MARKUP)
    expect(page.locator("aside .chip").first).to_have_text(MARKUP)
    open_tab(page, "Table")
    expect(page.locator("th").last).to_have_text(MARKUP)
    expect(page.locator("td").last).to_have_text(MARKUP)
    page.locator("aside .row").first.click()
    expect(legend(page)).to_contain_text("1 vertex, 1 edge")
    run(page, f"RETURN {name}")
    expect(page.get_by_role("alert")).to_contain_text(MARKUP)
    drop(page, f"{html.escape(MARKUP)}.csv", f"from,to\n{MARKUP},b\n")
    expect(page.get_by_role("dialog")).to_contain_text(MARKUP)
    assert page.locator("img").count() == 1
    assert page.locator("b", has_text=re.compile("^bold$")).count() == 0


def test_the_theme_follows_the_system_until_it_is_chosen(page):
    body = page.locator("body")
    expect(body).to_have_css("color-scheme", "light")
    page.emulate_media(color_scheme="dark")
    expect(body).to_have_css("color-scheme", "dark")
    press(page, "Light")
    page.reload()
    expect(body).to_have_css("color-scheme", "light")


def test_another_site_in_the_browser_can_neither_read_nor_write(browser, server):
    class Site(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"<!doctype html><title>another site</title>")

    attempts = """async (api) => {
        const body = JSON.stringify({ statement: "CREATE (:Planted)" });
        await fetch(api + "query", { method: "POST", mode: "no-cors", body });
        await fetch(api + "load?name=a.csv", { method: "POST", mode: "no-cors", body: "1,2" });
        return fetch(api + "status").then(() => "read", () => "refused");
    }"""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Site) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        with browser.new_context() as context:
            page = context.new_page()
            page.goto(f"http://127.0.0.1:{site.server_port}/")
            assert page.evaluate(attempts, f"http://{server.address}/api/") == "refused"
        site.shutdown()
    assert "default" not in server.cli("graphs")


def test_the_demo_keeps_its_server_for_the_console(hubline_bin, browser):
    command = [hubline_bin, "demo", "--keep", "--scale", "8"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            found = (re.search(r"http://\S+", line) for line in demo.stdout)
            with browser.new_context() as context:
                page = context.new_page()
                page.goto(next(filter(None, found))[0])
                expect(page.locator("aside")).to_contain_text("PAID")
        finally:
            demo.kill()


def test_a_node_shows_its_cluster(visit, nodes):
    leader = nodes.leader()
    page = visit(nodes.servers["a"])
    open_tab(page, "Activity")
    expect(page.get_by_text(f"{leader} leads")).to_be_visible()
    expect(page.get_by_text("a (this node)")).to_be_visible()
    nodes.servers["c"].kill()
    expect(page.get_by_text("not answering")).to_be_visible()
