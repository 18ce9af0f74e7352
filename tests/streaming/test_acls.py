import pytest

from czca.cli.main import main
from czca.streaming.admin.acls import acls_of
from czca.streaming.catalogue import SCHEMAS, Catalogue, Topic
from czca.streaming.client.settings import KafkaSettings
from tests.support.toys import CATALOGUE

SETTINGS = KafkaSettings(topic_prefix="t")


def rights(acls, principal):
    mine = (acl for acl in acls if acl.principal == principal and "DESCRIBE" not in acl.operation)
    return {(acl.operation, acl.resource_name + "*" * (acl.pattern_type == "PREFIXED")) for acl in mine}


def czca_acls(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main(["acls", *arguments])
    return ended.value.code, "".join(capsys.readouterr())


def test_a_processor_has_its_inputs_outputs_tables_group_and_ids_and_nothing_else():
    assert rights(acls_of(SETTINGS, CATALOGUE, ["clerk", "parrot"]), "User:t-parrot") == {
        *(("READ", name) for name in ("t.bells", "t.receipts", "t.parrot.tables", "t.parrot")),
        *(("WRITE", name) for name in ("t.echoes", "t.dead-letters", "t.parrot.tables")),
        *(("WRITE", name) for name in ("t.parrot.*", "t.writer.echoes.*")),
    }


def test_a_confidential_topic_cannot_be_given_to_the_public():
    with pytest.raises(ValueError, match="bids is confidential"):
        acls_of(SETTINGS, Catalogue([Topic("bids", readers=("public",), confidential=True)]), [])


def test_a_party_may_have_several_principals_in_place_of_the_default(capsys):
    _, table = czca_acls(capsys, "--principal=tso=User:north", "--principal=tso=User:CN=south,O=grid")
    for principal in ("User:north", '"User:CN=south,O=grid"'):
        assert f"{principal},TOPIC,LITERAL,czca.tso-submissions,WRITE\n" in table
    assert "User:czca-tso," not in table


@pytest.mark.parametrize(("option", "complaint"), [("tsos=User:a", "no party 'tsos'"), ("tso=a", "its type")])
def test_a_mistaken_principal_is_refused(option, complaint, capsys):
    code, text = czca_acls(capsys, "--principal", option)
    assert code == 2
    assert complaint in text


def test_the_copy_under_deploy_is_fresh(capsys):
    copy = (SCHEMAS.parent / "deploy/kafka-acls.csv").read_text()
    assert czca_acls(capsys) == (0, copy), "Run `make acls`."
