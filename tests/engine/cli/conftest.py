import json

import pytest

from engine import cli


@pytest.fixture
def crossfade(capsys):
    """Runs a command. Gives what it printed: the error if it should fail, and an object with --json."""

    def crossfade(*arguments, status=0):
        try:
            assert cli.run(list(map(str, arguments))) == status
        except SystemExit as exit:
            assert exit.code == status
        output = capsys.readouterr()
        return output.err if status else json.loads(output.out) if "--json" in arguments else output.out

    return crossfade
