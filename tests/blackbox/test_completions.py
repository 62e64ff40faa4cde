"""The bash, zsh and fish completions, each in its real shell."""

import fcntl
import os
import re
import select
import shlex
import shutil
import struct
import termios
from pathlib import Path

from harness import IN_CI, PATIENCE, SANDBOX, SOURCE, Case

BASH_COMPLETION = Path("/usr/share/bash-completion/bash_completion")
SHIPPED = {path.stem for path in (SOURCE / "data/profiles").glob("*.profile")}
SYSTEM = {path.stem for path in Path("/etc/sandbox-run/profiles").glob("*.profile")}

# Ctrl-L lists the choices. Ctrl-T prints the line between markers and clears it.
# "wrapped" has a completion of its own, which tells at which position it finds itself.
BASH_SETUP = r"""
unset HISTFILE; PS1=
bind 'set completion-query-items 0'; bind 'set page-completions off'; bind 'set completion-display-width 0'
report() { printf '<<%s>>' "$READLINE_LINE"; READLINE_LINE=; }
bind -x '"\C-t": report'; bind '"\C-l": possible-completions'
_wrapped() { [[ ${COMP_WORDS[0]} == wrapped ]] && COMPREPLY=($(compgen -W "--pleased own$COMP_CWORD" -- "$2")); }
complete -F _wrapped wrapped
"""
ZSH_SETUP = r"""
PS1= LISTMAX=1000; fpath=(~/.completions $fpath); unsetopt auto_list auto_menu; bindkey -e
autoload -U compinit; compinit -u -D
report() { print -rn -- "<<$BUFFER>>"; BUFFER= }
show() { zle list-choices; zle -R }
zle -N show; bindkey '^L' show
zle -N report; bindkey '^T' report
_wrapped() { [[ $words[1] == wrapped ]] && compadd -- --pleased own$((CURRENT - 1)) }
compdef _wrapped wrapped
zstyle ':completion:*' verbose no
"""
FISH_SETUP = r"""
source ~/.completions/sandbox-run.fish
complete -c wrapped -l pleased
complete -c wrapped -f -a 'own(count (commandline -opc))'
"""


class Terminal:
    """An interactive shell on a pseudo-terminal."""

    def __init__(self, case, *command):
        self.master, slave = os.openpty()
        case.addCleanup(os.close, self.master)
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", 200, 400, 0, 0))
        # Keys may arrive while the line editor is not reading; the terminal must not hold those back.
        modes = termios.tcgetattr(slave)
        modes[3] &= ~termios.ICANON
        termios.tcsetattr(slave, termios.TCSANOW, modes)
        case.start(*command, stdin=slave, stdout=slave, stderr=slave, start_new_session=True,
                   preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0))
        os.close(slave)
        self.read_until(rb"READY")
        self.press("")

    def read_until(self, pattern):
        output = b""
        while not (found := re.search(pattern, output, re.DOTALL)):
            if not select.select([self.master], [], [], PATIENCE)[0]:
                raise AssertionError(f"the shell stopped after {output!r}")
            output += os.read(self.master, 65536)
        return [group.decode() for group in found.groups()]

    def press(self, keys):
        """Return what the keys printed, and the line that they left."""
        os.write(self.master, keys.encode() + b"\x14")
        return self.read_until(rb"\A(.*)<<(.*)>>")


def last_word(line):
    """The last word as the shell would read it, closing a quote that is still open."""
    for closing in ("", '"', "'"):
        try:
            return shlex.split(line + closing)[-1]
        except ValueError:
            pass
    raise AssertionError(f"cannot read {line!r}")


class Behaviour:
    """What holds in every shell. Each supplies choices(line) and completed(line), the last word after a Tab."""

    needs_landlock = False

    def setUp(self):
        super().setUp()
        self.env.update(TERM="dumb", INPUTRC="/dev/null", PATH=f"{self.dir}/bin:/usr/bin:/bin", SOME_VARIABLE="1")
        for name in ("notes.txt", "my folder/a file", "data/inner/deep", "data/index", "odd:name", "cost$(5)"):
            self.write(name)
        self.write("bin/wrapped", "#!/bin/sh\n", 0o755)
        self.symlink("bin/sandbox-run", SANDBOX)
        # A launcher that is not on PATH, and that would leave a trace if it were run.
        self.write("prefix/bin/sandbox-run", f"#!/bin/sh\n: >{self.dir}/ran\n", 0o755)
        self.addCleanup(lambda: self.assertFalse((self.dir / "ran").exists(), "the completion ran the launcher"))

    def install(self, source, name):
        shutil.copy(SOURCE / "completions" / source, self.mkdir(".completions") / name)

    def assertCompletes(self, table, launcher="sandbox-run"):
        for typed, expected in table.items():
            with self.subTest(typed):
                self.assertEqual(self.completed(f"{launcher} {typed}"), expected)

    def assertOffers(self, table, launcher="sandbox-run"):
        for typed, expected in table.items():
            with self.subTest(typed):
                # Shells differ in how much of the word they repeat in a list.
                tails = {re.split(r"[:,= ]", choice.rstrip("="))[-1] for choice in self.choices(f"{launcher} {typed}")}
                self.assertEqual(tails, set(expected))

    def test_in_step_with_help(self):
        text = self.bare(SANDBOX, "--help").stdout
        rows = re.findall(r"^ +(?:(-\w), )?(--[\w-]+)( \S+)?", text, re.MULTILINE)
        promises = set(re.findall(r"^  (\w+) ", text.split("\nPromises:\n")[1].split("\n\n")[0], re.MULTILINE))
        self.assertIn("stdio", promises)
        self.assertOffers({"-": {name for row in rows for name in row[:2] if name},
                           "-p ": promises,
                           "-e stdio,rpath,": promises - {"stdio", "rpath"},
                           "--pledge 'stdio rpath ": promises - {"stdio", "rpath"}})
        # The command is found only by knowing which options take a value.
        words = [name + (" x" if row[2] else "") for row in rows for name in row[:2]
                 if name and row[1] not in ("--help", "--version", "--check")]
        self.assertCompletes({f"{word} wrapped ow": "own1" for word in words})

    def test_options_and_their_values(self):
        limits = re.findall(r'\{"(\w+)", RLIMIT_', (SOURCE / "src/policy/limit.c").read_text())
        self.assertIn("nofile", limits)
        self.assertOffers({"--view ": ["auto", "require", "off"], "--net=": ["host", "loopback"], "--rlimit ": limits,
                           "--timeout ": [], "--connect ": [], "--env SOME_VARIABLE=no": [], "--dir no": []})
        self.assertCompletes({"--private-t": "--private-tmp", "-p stdio --best": "--best-effort",
                              "--view=r": "--view=require", "--rlimit nof": "nofile=",
                              "--rlimit=nof": "--rlimit=nofile=", "--env SOME_V": "SOME_VARIABLE",
                              "--learn not": "notes.txt", "--learn=my": "--learn=my folder/"})

    def test_promise_lists(self):
        for typed, expected in {"-p std": "stdio", "-qp std": "stdio", "-pstd": "-pstdio",
                                "-e stdio,rp": "stdio,rpath", "--pledge=stdio,rp": "--pledge=stdio,rpath",
                                '-p "stdio rp': "stdio rpath", "-p stdio\\ rp": "stdio rpath",
                                "--execpromises='stdio rp": "--execpromises=stdio rpath",
                                "-p proc,pro": "proc,prot_exec", "-p 'prot_exec pro": "prot_exec proc"}.items():
            with self.subTest(typed):
                self.assertEqual(self.completed(f"sandbox-run {typed}").rstrip(", "), expected)

    def test_paths(self):
        self.assertCompletes({"-u not": "notes.txt:", "--unveil=not": "--unveil=notes.txt:", "-unot": "-unotes.txt:",
                              "--unveil-try dat": "data/", "-u my": "my folder/",
                              "-u my\\ folder/a": "my folder/a file:", '-u "my folder/a': "my folder/a file:",
                              "-u 'my folder/a f": "my folder/a file:", "-u odd:n": "odd:name:",
                              "-u cos": "cost$(5):", "-u ~/not": "~/notes.txt:", "-u $HOME/not": "$HOME/notes.txt:",
                              "--dir 3=data/in": "3=data/inner/", "--dir=3=my": "--dir=3=my folder/"})
        # Nothing would expand these tildes.
        self.assertOffers({"--dir 3=~/": [], "--unveil=~/": []})

    def test_letters(self):
        self.assertOffers({"-u data:": "rwxc", "-u odd:name:": "rwxc", "--dir 3=data:": "rwxc",
                           "--unveil=my\\ folder:rw": ["rw", "rwx", "rwc"], "-u 'my folder:cr": ["cr", "crw", "crx"],
                           "--unveil-try data:rwx": ["rwx", "rwxc"]})

    def test_profiles(self):
        for name in ("mine.profile", "README", self.dir / "here.profile"):
            self.write(Path(".config/sandbox-run/profiles", name))
        names = SHIPPED | SYSTEM | {"mine"}
        self.assertOffers({"--profile ": names, "--show-profile ": names})
        self.assertOffers({"--profile ": names}, "prefix/bin/sandbox-run")
        self.assertCompletes({"--profile=./he": "--profile=./here.profile", "--profile data/ind": "data/index"})

    def test_profiles_follow_xdg_config_home(self):
        self.env["XDG_CONFIG_HOME"] = str(self.dir / "my folder")
        self.write(".config/sandbox-run/profiles/mine-unused.profile")
        self.write("my folder/sandbox-run/profiles/mine-moved.profile")
        self.assertCompletes({"--profile mine": "mine-moved"})

    def test_the_command(self):
        self.assertCompletes({"wrapp": "wrapped", "-p stdio -- wrapp": "wrapped", "-c -u data:r wrapp": "wrapped",
                              "--pledge='stdio rpath' --dir 3=data:r wrapped a ow": "own2",
                              "-qp stdio -- wrapped --ple": "--pleased", "-pstdio wrapped --ple": "--pleased",
                              "wrapped -p ow": "own2", "wrapped -- ow": "own2", "--learn wrapped wrapp": "wrapped",
                              "-c unheard-of not": "notes.txt", "-- --priv": "--priv"})


class OnTerminal(Behaviour):
    terminal = None

    def press(self, keys):
        # Started late, so that a test can set the environment first.
        self.terminal = self.terminal or Terminal(self, *self.shell())
        return self.terminal.press(keys)

    def completed(self, line):
        return last_word(self.press(line + "\t")[1])

    def choices(self, line):
        rows = self.press(line + "\x0c")[0].split("\n")[1:-1]
        return {word for row in rows if "sandbox-run " not in row for word in row.split()}


class PlainBash(OnTerminal, Case):
    preamble = ""

    def shell(self):
        self.need_program("bash")
        self.install("sandbox-run.bash", "sandbox-run")
        setup = self.write(".setup", f"{self.preamble}\n. ~/.completions/sandbox-run{BASH_SETUP}echo READY\n")
        return "bash", "--noprofile", "--rcfile", setup, "-i"

    def test_a_space_follows_only_a_finished_word(self):
        for typed, expected in {"--view r": "--view require ", "-p std": "-p stdio", "-u not": "-u notes.txt:",
                                "-u dat": "-u data/", "--rlimit nof": "--rlimit nofile="}.items():
            self.assertEqual(self.press(f"sandbox-run {typed}\t")[1], f"sandbox-run {expected}")

    def test_goes_on_after_a_closed_quote(self):
        self.assertCompletes({'-u "my f\t': "my folder/a file:", "--unveil='my f\t": "--unveil=my folder/a file:"})

    def test_runs_nothing_on_the_line(self):
        self.assertCompletes({"-u $(touch ran):r >out -c wrapped ow": "own1", "-u `touch ran`/x": "ran`/x"})


class Bash(PlainBash):
    preamble = f". {BASH_COMPLETION}"

    def setUp(self):
        super().setUp()
        if not BASH_COMPLETION.exists():
            (self.fail if IN_CI else self.skipTest)("bash-completion is not installed")

    def test_loads_the_commands_completion(self):
        self.write(".local/share/bash-completion/completions/lazy", "complete -W loaded lazy\n")
        self.assertCompletes({"-u data:r lazy lo": "loaded"})

    def test_behind_another_wrapper(self):
        self.assertCompletes({"-p 'stdio rp": "stdio rpath", "--dir 3=dat": "3=data/", "-u data:r wrapped ow": "own1"},
                             "command sandbox-run")


class Zsh(OnTerminal, Case):
    def shell(self):
        self.need_program("zsh")
        self.install("_sandbox-run", "_sandbox-run")
        self.write(".zshrc", f"{ZSH_SETUP}echo READY\n")
        return "zsh", "--no-globalrcs", "-i"


class Fish(Behaviour, Case):
    def setUp(self):
        super().setUp()
        self.need_program("fish")
        self.install("sandbox-run.fish", "sandbox-run.fish")

    def choices(self, line):
        result = self.bare("fish", "--no-config", "-c", FISH_SETUP + "complete -C $argv[1]", line)
        self.assertRan(result)
        return {row.split("\t")[0] for row in result.stdout.splitlines()}

    def completed(self, line):
        word = last_word(line)
        # Fish also prints loose matches, which Tab uses only when there is no better one.
        matches = [choice for choice in self.choices(line) if choice.startswith(word)]
        return os.path.commonprefix(matches) or word
