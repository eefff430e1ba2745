"""Faults and notices from real wires, as a Russian reader gets them; and what a lab's own driver needs."""

import socket

import pytest

import drivers
from config.i18n import Message, Translator, catalogue, say
from config.lab.schema import Bus
from drivers import InstrumentError, PortError, SerialSettings, emulators, make_port
from drivers.emulators import serial_wire, tcp_wire
from tests.support.instruments import CASES, driver_of
from tests.support.wires import Registers, Script, Spoiled, driver_on, reading

RU = Translator("ru")


def in_russian(function, *arguments):
    with pytest.raises(InstrumentError) as failed:
        function(*arguments)
    return RU.render(str(failed.value))


def read_until_it_fails(driver):
    driver.start()
    for _ in range(1000):
        driver.read()


@pytest.mark.parametrize("name", CASES)
def test_silence(name):
    case = CASES[name]
    wire = serial_wire(Spoiled(case.peer(), lambda _request, _answer: b""))
    with driver_on(wire, driver_of(name), [case.output], 0.05, **case.settings) as driver:
        text = in_russian(read_until_it_fails, driver)
    assert f" на {wire.port}" in text
    assert "Проверьте питание" in text
    assert not {"the", "at", "node", "address"} & set(text.split())


@pytest.mark.parametrize("name", CASES)
def test_a_good_poll_builds_no_message(name, monkeypatch):
    case = CASES[name]
    with driver_on(serial_wire(case.peer()), driver_of(name), [case.output], **case.settings) as driver:
        driver.start()
        monkeypatch.setattr(Message, "_worded", lambda english, *_: pytest.fail(english))
        assert reading(driver) == [pytest.approx(case.value)]


def test_a_modbus_refusal():
    wire = tcp_wire(emulators.ModbusTcp({1: Registers({})}))
    with driver_on(wire, "mv110-8a", ["input1"], address=1) as driver:
        text = in_russian(driver.read)
    assert text.startswith("Прибор с адресом 1 отклонил функцию 3 в регистре 2: такого регистра нет.")


def test_an_unreadable_line_is_quoted_as_it_came():
    wire = serial_wire(Script((b"V?\n", b"no answer 1.5\n")))
    with driver_on(wire, "ascii", ["volts"], 0.3, query="V?", pattern="{volts} V") as driver:
        text = in_russian(driver.read)
    assert text == "прибор передал нечитаемую строку 'no answer 1.5'. Проверьте драйвер и его настройки."


@pytest.mark.parametrize("make_wire", [serial_wire, tcp_wire])
def test_a_lost_port(make_wire):
    wire = make_wire(emulators.Alicat(lambda: 1.0))
    with driver_on(wire, "alicat", ["mass_flow"]) as driver:
        driver.read()
        wire.__exit__()
        text = in_russian(read_until_it_fails, driver)
    assert text.startswith(f"Потеряна связь с {wire.port} (")
    assert not any(letter.isascii() and letter.isalpha() for letter in text.replace(wire.port, ""))


def test_ports_that_do_not_open(tmp_path):
    missing = make_port(Bus(port=str(tmp_path / "tty")), SerialSettings(9600))
    assert in_russian(missing.open).startswith(f"Не удаётся открыть {missing.name}: такого порта нет.")
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        port = make_port(Bus(port=f"tcp://127.0.0.1:{not_listening.getsockname()[1]}"), SerialSettings(9600))
        with pytest.raises(PortError, match=r"Connection refused\. Check the address") as failed:
            port.open()
    assert "в соединении отказано. Проверьте адрес" in RU.render(str(failed.value))


def test_a_notice():
    with driver_on(serial_wire(emulators.Propar(lambda: 1.0)), "bronkhorst", ["flow"]) as driver:
        driver.start()
        (notice,) = driver.take_notices()
    assert RU.render(notice).startswith('Расход измеряется в mln/min. Добавьте unit = "mln/min"')


@pytest.fixture
def restored_catalogues():
    yield
    for language in ("en", "ru"):
        catalogue(language).pop("test_thermometer.warming", None)


@pytest.mark.usefixtures("restored_catalogues")
def test_a_driver_made_from_the_public_names_brings_its_own_wordings():
    class Thermometer(drivers.Driver):
        def __init__(self, _settings, port, outputs, clock):
            super().__init__(port, outputs, clock)

        def start(self):
            self.add_notice(say("test_thermometer.warming", minutes=2))

        def read(self):
            celsius = drivers.number(next(drivers.ask(self.port, "T?\n", "T-1")))
            return drivers.Block.single(self.clock.now(), {"t": (celsius, drivers.Quality.GOOD)})

    wordings = {"en": "Wait {minutes} min.", "ru": "Подождите {minutes} мин."}
    kind = drivers.DriverType(
        settings=drivers.Instrument,
        outputs=lambda _table: ["t"],
        protocol="t-1",
        serial=drivers.SerialSettings(9600),
        create=Thermometer,
        messages={"test_thermometer.warming": wordings},
    )
    with driver_on(serial_wire(Script((b"T?\n", b"21.5\n"))), kind, ["t"]) as driver:
        driver.start()
        assert reading(driver) == [21.5]
        assert [RU.render(notice) for notice in driver.take_notices()] == ["Подождите 2 мин."]
