"""The manual agrees with the tree: its messages, links, paths and the code that it quotes."""

import re
import unittest

from harness import SOURCE

PAGES = [SOURCE / "README.md", *sorted((SOURCE / "doc").glob("*.md"))]

STRING = r'"(?:[^"\\\n]|\\.)*"'
TOKEN = re.compile(rf"//[^\n]*|/\*.*?\*/|'(?:[^'\\\n]|\\.)'|{STRING}", re.DOTALL)
# A call that gives a warning (the audit's are named report), or that makes a run fail.
MESSAGE_CALL = re.compile(r"\b(warn\w*|report\w*|RunError|SolverFailure)\(")
# Shorter texts only join the parts of a message that is worded elsewhere.
SHORTEST_PHRASE = 12


def cpp_files():
    """Yields each file with its text, without comments and with adjacent literals joined."""
    def without_comment(token):
        return token[0] if token[0].startswith('"') else ""

    for folder in ("source", "include", "plugins"):
        for file in sorted((SOURCE / folder).rglob("*")):
            if file.suffix in (".cc", ".h"):
                text = TOKEN.sub(without_comment, file.read_text())
                yield file, re.sub(rf"{STRING}(?:\s*{STRING})*", join_literals, text)


def join_literals(literals):
    return '"' + "".join(one[1:-1] for one in re.findall(STRING, literals[0])) + '"'


def literals_of_call(text, start):
    """The string literals between the bracket before `start` and the one that closes it."""
    depth, literals = 1, []
    for token in re.compile(rf"{STRING}|[()]").finditer(text, start):
        depth += {"(": 1, ")": -1}.get(token[0], 0)
        if depth == 0:
            break
        if token[0].startswith('"'):
            literals.append(token[0][1:-1])
    return literals


def quoted_phrases():
    """What the first column of the troubleshooting page quotes, split at each ellipsis."""
    page = (SOURCE / "doc" / "troubleshooting.md").read_text()
    return [phrase for cell in re.findall(r"^\| (`[^|]*)\|", page, re.MULTILINE)
            for quote in re.findall(r"`([^`]+)`", cell) for phrase in quote.split(" … ")]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    """Those that GitHub makes of the headings."""
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)}


class Troubleshooting(unittest.TestCase):
    maxDiff = None

    def test_quoted_messages_are_in_the_source(self):
        literals = "\n".join(one for _, text in cpp_files() for one in re.findall(STRING, text))
        self.assertEqual([phrase for phrase in quoted_phrases() if phrase not in literals], [])

    def test_every_warning_and_failure_has_a_row(self):
        phrases = [phrase for phrase in quoted_phrases() if len(phrase) >= SHORTEST_PHRASE]
        messages = [(file.name, " … ".join(literals)) for file, text in cpp_files()
                    for call in MESSAGE_CALL.finditer(text)
                    for literals in [literals_of_call(text, call.end())]
                    if any(len(one) >= SHORTEST_PHRASE and " " in one for one in literals)]
        self.assertGreater(len(messages), 50, "The search no longer finds the calls.")
        self.assertEqual([(name, message) for name, message in messages
                          if not any(phrase in message for phrase in phrases)], [])


class References(unittest.TestCase):
    maxDiff = None

    def test_links_resolve(self):
        broken = []
        for page in PAGES:
            text = re.sub(r"`[^`\n]*`", "", prose(page))
            for link in re.findall(r'(?:\]\(|src=")([^)":\s]+)[)"]', text):
                path, _, anchor = link.partition("#")
                target = page.parent / path if path else page
                if not target.exists() or (anchor and anchor not in anchors(target)):
                    broken.append((page.name, link))
        self.assertEqual(broken, [])

    def test_named_paths_exist(self):
        """Paths with a wildcard or a placeholder in capitals are patterns, and are left out."""
        folders = r"(?:\.ci|cmake|doc|include|plugins|prm|saltus|source|tests)"
        missing = [(page.name, path) for page in PAGES
                   for code in re.findall(r"`([^`\n]+)`", prose(page)) for path in code.split()
                   if re.fullmatch(rf"{folders}/[\w./-]*", path)
                   and not re.search(r"[A-Z]{2}", path)
                   and not any((root / path).exists() for root in (SOURCE, SOURCE / "include"))]
        self.assertEqual(missing, [])

    def test_the_walkthrough_names_what_its_files_hold(self):
        page = (SOURCE / "doc" / "walkthrough.md").read_text()
        rows = re.findall(r"^\| `([^`]+)` \| `([^`]+)` \|", page, re.MULTILINE)
        self.assertGreater(len(rows), 20)
        self.assertEqual([(file, name) for file, name in rows
                          if name not in (SOURCE / file).read_text()], [])

    def test_quoted_code_is_the_tutorials(self):
        def words(text):
            return " ".join(text.split())

        doc = SOURCE / "doc"
        tutorial = words(" ".join(file.read_text() for file in (doc / "tutorial").glob("*.cc")))
        for block in re.findall(r"```cpp\n(.*?)```", (doc / "plugins.md").read_text(), re.DOTALL):
            self.assertIn(words(block), tutorial)
