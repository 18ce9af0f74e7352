"""No error and no repr shows a secret, and no half-made security setting passes."""

import re
import ssl
import traceback

import pytest
import trustme

from czca.cli.main import main
from czca.streaming.client.credentials import BadSetting, variable
from czca.streaming.client.settings import KNOWN_VARIABLES, KafkaSettings
from czca.streaming.runtime.driver import faust_config
from tests.support.workers import ROOT

SECRET = "hunter2@:/ secret"


@pytest.mark.parametrize("name", KafkaSettings.model_fields)
def test_a_secret_put_into_any_variable_is_not_echoed(name, monkeypatch):
    monkeypatch.setenv(variable(name), SECRET)
    try:
        KafkaSettings()
    except BadSetting as error:
        assert "hunter2" not in "".join(traceback.format_exception(error))  # noqa: PT017
        assert "CZCA_" in str(error)  # noqa: PT017
    else:
        assert "hunter2" not in repr(KafkaSettings())


def test_readers_check_each_records_checksum_which_librdkafka_would_not():
    assert KafkaSettings().consumer_config("group")["check.crcs"] is True


def test_every_setting_is_documented():
    pages = (ROOT / "docs/reference/settings.md").read_text()
    assert [name for name in KafkaSettings.model_fields if f"`{variable(name)}`" not in pages] == []


def test_an_unknown_variable_is_one_warning_that_names_the_nearest(monkeypatch, caplog, czca):
    documented = re.findall(r"\| `(CZCA_\w+)`", (ROOT / "docs/reference/settings.md").read_text())
    assert {*documented} <= {*KNOWN_VARIABLES}
    monkeypatch.setenv("CZCA_TOPICS_PREFIX", SECRET)
    monkeypatch.setenv("CZCA_ACTOR", "desk-1")
    assert [czca("acls")[0] for _ in range(2)] == [0, 0]
    assert caplog.messages == [
        "There is no setting CZCA_TOPICS_PREFIX. The nearest is CZCA_TOPIC_PREFIX. It is ignored."
    ]


def test_a_bad_setting_is_named_and_is_exit_2(monkeypatch, capsys):
    monkeypatch.setenv("CZCA_PARTITIONS", SECRET)
    with pytest.raises(SystemExit, match="2"):
        main(["acls"])
    complaint = capsys.readouterr().err
    assert complaint.startswith("CZCA_PARTITIONS: Input should be a valid integer")
    assert "hunter2" not in complaint


def test_one_password_file_reaches_both_clients_and_no_repr(tmp_path):
    (tmp_path / "password").write_text(f"{SECRET}\r\n")
    for given in ({"sasl_password_file": tmp_path / "password"}, {"sasl_password": SECRET}):
        settings = KafkaSettings(sasl_username="tso", **given)
        faust = faust_config(settings)
        assert settings.producer_config("id")["sasl.password"] == SECRET
        assert faust["broker_credentials"].password == SECRET
        assert "hunter2" not in f"{settings} {settings!r} {settings.model_dump_json()} {faust}"


def test_a_user_name_turns_on_tls_with_host_names_verified_unless_it_is_turned_off():
    settings = KafkaSettings(sasl_username="tso", sasl_password=SECRET)
    context = faust_config(settings)["broker_credentials"].ssl_context
    assert (context.check_hostname, context.verify_mode) == (True, ssl.CERT_REQUIRED)
    assert settings.client_config()["security.protocol"] == "SASL_SSL"
    plain = KafkaSettings(sasl_username="tso", sasl_password=SECRET, tls=False)
    assert plain.client_config()["security.protocol"] == "SASL_PLAINTEXT"
    assert faust_config(plain)["broker_credentials"].protocol.value == "SASL_PLAINTEXT"


@pytest.mark.parametrize(
    ("variables", "complaint"),
    [
        ({"TLS_CAFILE": "ca.pem"}, "There is no setting CZCA_TLS_CAFILE. The nearest is CZCA_TLS_CA_FILE"),
        ({"SASL_MECHANISM": "OAUTHBEARER", "SASL_USERNAME": "a", "SASL_PASSWORD": "b"}, "TOKEN_URL"),
        ({"SASL_TOKEN_URL": "https://login.invalid/token"}, "need CZCA_SASL_MECHANISM=OAUTHBEARER"),
        ({"SASL_TOKEN_URL": "http://login.invalid/token"}, "CZCA_SASL_TOKEN_URL: String should match"),
        ({"TLS": "false", "TLS_CA_FILE": "ca.pem"}, "CZCA_TLS is off"),
        ({"TLS_CA_FILE": "missing.pem"}, r"Cannot be read \(No such file"),
        ({"TLS_CA_FILE": "empty"}, "no PEM certificate"),
        ({"TLS_CERTIFICATE_FILE": "ca.pem", "TLS_KEY_FILE": "empty"}, "not a PEM pair"),
        ({"SASL_USERNAME": "a", "SASL_PASSWORD_FILE": "empty"}, "goes with CZCA_SASL_PASSWORD"),
        ({"SASL_USERNAME": "a", "SASL_PASSWORD": "b", "SASL_PASSWORD_FILE": "empty"}, "not both"),
    ],
)
def test_security_settings_that_do_not_add_up_are_refused(variables, complaint, tmp_path, monkeypatch):
    trustme.CA().cert_pem.write_to_path(tmp_path / "ca.pem")
    (tmp_path / "empty").touch()
    monkeypatch.chdir(tmp_path)
    for name, value in variables.items():
        monkeypatch.setenv(f"CZCA_{name}", value)
    with pytest.raises(BadSetting, match=complaint):
        KafkaSettings()
