import pytest


@pytest.mark.parametrize(
    ("words", "shown"), [((), "commands:"), (("help",), "commands:"), (("help", "run"), "--trials")]
)
def test_help_is_shown(words, shown, cli, capsys):
    with pytest.raises(SystemExit) as stop:
        cli(*words)
    assert stop.value.code == 0 and shown in capsys.readouterr().out


@pytest.mark.parametrize("word", ["detcet", "--verison", "--"])
def test_an_unknown_first_word_is_named(word, cli):
    status, out, err = cli(word)
    assert (status, out, err.count("\n")) == (2, "", 1) and word in err
