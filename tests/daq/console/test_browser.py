"""A technician's day in a real Chromium."""

import io
import json
import math
import re

import pandas as pd
from playwright.sync_api import expect

from daq.demo.seal_rigs import GasketPress
from tests.support.bench import Bench, journal_events
from tests.support.campaigns import SN_CSV
from tests.support.seal_bench import SealBench
from tests.support.tools import pdf_pages, wait_for

ODD = "=1+1 <img src=x onerror=alert(1)> \"'#$x ../Образец"


def click(page, name):
    scope = page.locator("dialog").last if page.locator("dialog").count() else page
    scope.get_by_role("button", name=name, exact=True).first.click()


def fill(page, **fields):
    for name, text in fields.items():
        page.locator(f"dialog [name={name}]").fill(text)


def downloaded(page, name):
    with page.expect_download() as download:
        click(page, name)
    assert "/" not in download.value.suggested_filename
    return download.value.path().read_bytes()


def test_a_fatigue_specimen_from_start_to_report(bench, console):
    bench.edit("rigs.urs20", f"rigs.{json.dumps(ODD, ensure_ascii=False)}")
    with bench.service():
        page = console(bench)
        page.get_by_role("link", name=ODD).click()
        click(page, "Start a test")
        fill(page, operator="Смена 1")
        click(page, "Continue")
        fill(
            page,
            campaign=ODD,
            specimen=f"{ODD} 7",
            stress="320,5",
            frequency="fast",
            diameter="10",
            material="40Х",
        )
        click(page, "Start")
        expect(page.locator("dialog .bad")).to_contain_text('"fast" is not a number')
        fill(page, frequency="50")
        expect(page.locator("dialog .prompt")).to_have_text("Set the load amplitude: 25.17 kN")
        click(page, "Start")
        expect(page.locator(".figure")).to_have_text("0")
        for count in (12, 45):
            bench.set_counter(count)
            expect(page.locator(".figure")).to_have_text(str(count))
        expect(page.locator(".plot .scatterlayer path").first).to_be_attached()
        page.locator("[name=note]").fill(ODD)
        click(page, "Add")
        expect(page.locator("table")).to_contain_text(f"Смена 1: {ODD}")
        bench.set_counter(157, broken=True)
        expect(page.locator("table")).to_contain_text("ended: failure")

        page.get_by_role("link", name="Campaigns").click()
        page.get_by_role("link", name=ODD).click()
        expect(page.locator("tbody tr")).to_have_count(1)
        upload = {"name": "old.csv", "mimeType": "text/csv", "buffer": SN_CSV.encode()}
        page.locator("input[type=file]").set_input_files(upload)
        expect(page.locator("tbody tr")).to_have_count(10)
        click(page, "Exclude")
        fill(page, reason=ODD)
        click(page, "Apply")
        for place in ("#toasts", "#page"):
            expect(page.locator(f"{place} .notice", has_text="old 2")).to_have_count(1)
        expect(page.locator("figure img").first).to_be_visible()
        text = "".join("".join(pdf_pages(downloaded(page, "Report (PDF)"))).split())
        assert all("".join(word.split()) in text for word in (f"{ODD} 7", "157", "Смена 1", "40Х", "wb-mcm8"))
        assert "Смена 1" in " ".join(pdf_pages(downloaded(page, "PDF")))
        assert (
            pd.read_excel(io.BytesIO(downloaded(page, "XLSX")), engine="calamine").specimen.iloc[-1]
            == f"{ODD} 7"
        )
        assert len(pd.read_parquet(io.BytesIO(downloaded(page, "Parquet")))) == 10
        assert pd.read_csv(io.BytesIO(downloaded(page, "CSV"))).specimen.iloc[-1] == f"'{ODD} 7"

        bench.counter.inputs[1] = False
        page.get_by_role("link", name="Rigs").click()
        page.get_by_role("link", name=ODD).click()
        click(page, "Start a test")
        expect(page.locator("dialog [name=specimen]")).to_have_value(f"{ODD} 8")
        expect(page.locator("dialog .info")).to_contain_text("MPa")
        expect(page.locator("dialog .prompt")).to_be_visible()
        advised = page.locator("dialog [name=stress]").input_value()
        assert advised in page.locator("dialog .info").inner_text()
        click(page, "Start")
        expect(page.locator("dialog")).to_have_count(0)
        click(page, "End the test")
        page.locator("dialog [name=outcome]").select_option("interrupted")
        click(page, "End it")
        expect(page.locator("table")).to_contain_text("ended: interrupted")
    expect(page.locator("#banners")).to_contain_text("The values shown are old")
    assert {text.split(":")[0] for text in journal_events(bench.data_dir, "change")} == {
        f"Смена 1 used “{action}”" for action in ("start", "import", "exclude", "stop")
    }


def test_a_machine_that_ran_before_the_start_and_a_doubt(bench, console):
    with bench.service():
        page = console(bench)
        state, motion = page.locator(".state"), page.locator(".motion")
        page.locator("#operator").fill("Anna")
        page.get_by_role("link", name="urs20").click()
        expect(motion).to_have_text(re.compile(r"Machine: standing since [\d-]{10} [\d:]{8}$"))
        click(page, "Start a test")
        fill(page, campaign="steel", stress="300", frequency="50")
        expect(page.locator("dialog .offer")).to_be_hidden()
        with bench.machine_running():
            expect(motion).to_have_text("Machine: running with no test")
            expect(page.locator("dialog .offer")).to_contain_text("Are they this specimen's?")
            click(page, "Start")
            assert bench.rig()["test"] is None
            page.locator("dialog [name=count_from]").select_option("machine")
            click(page, "Start")
            expect(motion).to_contain_text("Hz (stated: 50")
        expect(page.locator(".figure")).to_have_text(str(bench.counter.counts[0]))
        expect(motion).to_contain_text("standing since")
        expect(state).not_to_have_text("Running")

        bench.counter.inputs[1] = True
        wait_for(lambda: bench.rig()["channels"]["broken"]["value"])
        bench.counter.inputs[1] = False
        expect(page.locator(".card .doubt")).to_contain_text("tripped for a moment")
        bench.client.stop("urs20", "interrupted")
        click(page, "Reopen")
        fill(page, reason="ended too soon")
        click(page, "Apply")
        expect(page.locator(".last-test")).to_be_hidden()
        bench.counter.counts[0] += 200_000
        expect(page.locator(".card .doubt")).to_contain_text("The counter jumped")
        bench.client.stop("urs20", "failure")
        page.locator(".last-test").get_by_role("link", name="steel").click()
        expect(page.locator("td .doubt").first).to_contain_text("The counter jumped")
        click(page, "Settle the doubt")
        fill(page, reason="a loose wire")
        click(page, "Apply")
        expect(page.locator("td .doubt")).to_have_count(0)
    assert journal_events(bench.data_dir, "change")[-1] == "Anna used “settle”: test=1, reason=a loose wire"


def test_a_leak_procedures_prompts_in_russian(tmp_path, console):
    with SealBench(tmp_path, GasketPress, controlled=False) as bench, bench.service():
        page = console(bench)
        click(page, "Русский")
        expect(page.locator(".state")).to_have_text("Свободен")
        page.locator("#operator").fill("Смена 2")
        page.get_by_role("link", name="rig", exact=True).click()
        click(page, "Начать испытание")
        page.locator("dialog [name=procedure]").select_option("leak-matrix")
        fill(page, campaign="seals", b="3,0", diameter="100", q="4/6,5", p="1,5")
        click(page, "Начать")
        area, prompt = math.pi * 97 * 3 / 1000, page.locator("#page .prompt")
        for q in (4, 6.5, 4):
            expect(prompt).to_contain_text(f"Установите q = {q:g} МПа, то есть force".replace(".", ","))
            bench.rig.wanted["force"] = q * area
            for p in (1.5, 0):
                expect(prompt).to_have_text(f"Установите p = {p:g} МПа.".replace(".5", ",5"))
                bench.rig.wanted["p"] = p
        expect(prompt).to_contain_text("q = 0")
        click(page, "Готово")
        expect(page.locator("table")).to_contain_text("завершено: выполнено (программа выполнена)")
        assert not re.search("[a-z]{2,} [a-z]{2,} [a-z]{2,}", page.locator("body").inner_text())
        table = bench.dataset().table
    assert (table.q.round(1).tolist(), table.direction.iloc[-1]) == ([4, 6.5, 4], "unloading")


def test_calibrating_taring_and_acknowledging(tmp_path, console):
    signal = [0.1]
    with Bench(tmp_path, lambda times: times[:, None] * 0 + signal[0]) as bench:
        bench.edit(
            'kind = "fatigue"',
            'kind = "fatigue"\nlimits = [{ channel = "load", action = "warn", above = 105 }]',
        )
        with bench.service() as service:
            page = console(bench)
            page.locator("#operator").fill("A")
            page.get_by_role("link", name="urs20").click()
            click(page, "Calibrate")
            for count, (signal[0], value) in enumerate([(0.1, "0"), (1.1, "49,5")], 1):
                while abs(service.sensors.mean_reading("urs20", "load") - signal[0]) > 1e-6:
                    page.wait_for_timeout(100)
                fill(page, value=value)
                click(page, "Take the point")
                expect(page.locator("dialog tbody tr")).to_have_count(count)
            click(page, "Apply")
            expect(page.locator(".readings")).to_contain_text("49.5 kN")
        with bench.service():
            page = console(bench)
            page.locator("#operator").fill("A")
            expect(page.locator(".readings")).to_contain_text("49.5 kN")
            expect(page.locator(".state")).to_have_text("Alarm")
            page.get_by_role("link", name="urs20").click()
            page.locator("main").get_by_role("button", name="Acknowledge").click()
            expect(page.locator(".state")).to_have_text("Idle")
            click(page, "Tare")
            click(page, "Apply")
            expect(page.locator(".readings b").last).to_have_text("0 kN")


def test_a_labs_own_names_are_shown_as_they_are(bench, console):
    """The answers are changed into those of a kind of rig for which the catalogue has no words."""

    def own_status(route):
        status = route.fetch().json()
        status["rigs"]["urs20"]["kind"] = "wear.{dry}"
        route.fulfill(json=status)

    def own_form(route):
        form = route.fetch().json()
        form["fields"].append(
            {"name": "sliding_speed", "label": "field.sliding_speed", "unit": "m/s", "required": True}
        )
        form["outcomes"].append("worn_through")
        route.fulfill(json=form)

    with bench.service():
        page = console(bench)
        page.route("**/api/status*", own_status)
        page.route("**/api/form*", own_form)
        expect(page.locator(".card p.muted").first).to_have_text("wear.{dry}")
        page.locator("#operator").fill("A")
        page.get_by_role("link", name="urs20").click()
        click(page, "Start a test")
        expect(page.get_by_label("sliding_speed, m/s *")).to_be_visible()
        click(page, "Cancel")
        bench.start()
        click(page, "End the test")
        expect(page.locator("dialog option").last).to_have_text("worn_through")
        page.unroute_all(behavior="wait")


def test_a_refused_upload_unfolds_the_settings_that_answer_it(bench, console):
    table = "stress [MPa],cycles,R\n" + "".join(
        f"{stress},{10**10 // stress**2},{ratio}\n" for stress in (200, 250, 300) for ratio in (-1, 0.1)
    )
    upload = {"name": "two.csv", "mimeType": "text/csv", "buffer": table.encode()}
    with bench.service():
        page = console(bench)
        page.locator("#operator").fill("A")
        page.get_by_role("link", name="Campaigns").click()
        page.locator("[name=campaign]").fill("steel")
        page.locator("[name=kind]").select_option("fatigue")
        expect(page.locator("[name=where]")).to_be_hidden()
        page.locator("input[type=file]").set_input_files(upload)
        expect(page.locator(".drop .bad")).to_contain_text("--where")
        page.locator("[name=where]").fill("R=-1")
        page.locator("input[type=file]").set_input_files(upload)
        expect(page.locator("th")).to_have_text(
            ["Specimen", "Stress amplitude, MPa", "Cycles", "Outcome", ""]
        )
        expect(page.locator("tbody tr")).to_have_count(3)


def test_signing_in_where_other_pcs_can_connect(bench, console, monkeypatch):
    monkeypatch.setenv("RIGDAQ_CONSOLE_SECRET", "пароль of the lab")
    bench.edit("127.0.0.1:0", "0.0.0.0:0")
    with bench.service():
        page = console(bench)
        fill(page, secret="guess")
        click(page, "Continue")
        expect(page.locator("dialog .bad")).to_have_text("That is not the secret.")
        fill(page, secret="пароль of the lab")
        click(page, "Continue")
        expect(page.locator(".state")).to_have_text("Idle")


def test_a_hung_service_is_announced_and_a_pause_of_the_page_is_not(bench, console):
    """A slow PC halts the page for seconds while it loads Plotly."""
    with bench.service():
        page, unanswered = console(bench), []
        page.clock.install()
        page.reload()
        expect(page.locator(".state")).to_have_text("Idle")
        page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 60)
        page.route("**/api/status*", lambda route: unanswered.append(route))
        while not unanswered:
            page.clock.run_for(100)
        page.clock.fast_forward(10_000)
        page.wait_for_timeout(200)
        assert page.locator("#banners").inner_text() == ""
        page.clock.run_for(4000)
        expect(page.locator("#banners")).to_contain_text("The values shown are old")
