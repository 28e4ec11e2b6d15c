"""The stack of open OBJECTs and GROUPs."""

import re
from bisect import bisect_left

from pdsgate.labels.odl.limits import MAX_BLOCK_DEPTH
from pdsgate.labels.odl.remarks import Remarks, excerpt
from pdsgate.labels.odl.tree import Block, Statement
from pdsgate.model.errors import LimitError
from pdsgate.model.origin import Edit

OPENERS = frozenset({"OBJECT", "GROUP", "BEGIN_OBJECT", "BEGIN_GROUP"})
CLOSERS = frozenset({"END_OBJECT", "END_GROUP"})

# What each of these objects can hold. Any other OBJECT shows that its END_OBJECT was forgotten.
_HOLDS = {
    "COLUMN": {"BIT_COLUMN", "ALIAS"},
    "BIT_COLUMN": {"ALIAS"},
    "FIELD": {"ALIAS"},
}
_MEMBERS = frozenset({"COLUMN", "BIT_COLUMN", "FIELD", "CONTAINER"})
_MENTION = re.compile(r"\n[ \t]*+(END_)?+(?:OBJECT|GROUP)[ \t]*+=[ \t]*+(\w++)", re.IGNORECASE)


class Nesting:
    def __init__(self, root: Block, remarks: Remarks) -> None:
        self.stack = [root]
        self.remarks = remarks
        self._mentions: dict[str, list[tuple[int, bool]]] | None = None

    def open(self, statement: Statement) -> Block:
        key, name = statement.key, _name(statement)
        top = self.stack[-1]
        if top.is_group or top.name in _HOLDS or len(key) > len("OBJECT") or _follows_table(top, name):
            top = self._irregular_parent(statement, name)
        if len(self.stack) > MAX_BLOCK_DEPTH:
            raise LimitError(f"objects are nested more than {MAX_BLOCK_DEPTH} deep")
        block = Block(name, statement, key[-1] == "P")
        top.entries.append(block)
        top.children.append(block)
        self.stack.append(block)
        return block

    def _irregular_parent(self, statement: Statement, name: str) -> Block:
        key, top = statement.key, self.stack[-1]
        if key.startswith("BEGIN_"):
            self._warn(f"{key} is PVL; PDS3 writes {key[6:]}", statement, "begin")
        while name in _MEMBERS and top.name in _HOLDS and name not in _HOLDS[top.name]:
            self._warn(f"{_title(top)} has no END_OBJECT before the next {name}", top.opener, "unclosed")
            self.stack.pop()
            top = self.stack[-1]
        if _follows_table(top, name):
            self.stack.append(top := top.children[-1])
            message = f"this {name} follows the end of {_title(top)}; it is read as one more of its members"
            self._warn(message, statement, "reopened")
        if top.is_group:
            message = f"{_title(top)} holds {key} = {excerpt(name)}; a GROUP may hold only keywords"
            self._warn(message, statement, "in group")
        return top

    def close(self, statement: Statement) -> Block:
        """Return the block that is open afterwards."""
        top = self.stack[-1]
        name = statement.text if statement.text == top.name else _name(statement)
        if len(self.stack) == 1:
            self._surplus(statement)
        elif name == top.name or not name:
            if top.is_group != (statement.key == "END_GROUP"):
                self._warn(f"{statement.key} closes {_title(top)}", statement, "wrong end")
            self.stack.pop()
        elif top.children and top.children[-1].name == name and self._is_closed_later(top, statement):
            self._surplus(statement)
        else:
            self._close_other(statement, name)
        return self.stack[-1]

    def _is_closed_later(self, block: Block, statement: Statement) -> bool:
        """Whether the block's name next comes in an end, not in the opening of a namesake."""
        if self._mentions is None:
            self._mentions = {}
            for match in _MENTION.finditer(statement.source.text):
                self._mentions.setdefault(match[2].upper(), []).append((match.start(), bool(match[1])))
        mentions = self._mentions.get(block.name, [])
        following = bisect_left(mentions, (statement.end, False))
        return following < len(mentions) and mentions[following][1]

    def finish(self, ended: bool) -> None:
        """Blocks left open at END have a clear meaning; at the end of the file, text is missing."""
        if len(self.stack) == 1:
            return
        top = self.stack[-1]
        if ended:
            self._warn(f"{_title(top)} is not closed before END", top.opener, "unclosed")
        else:
            message = f"the file ends inside {_title(top)}: it is cut short, or an END_OBJECT is missing"
            self.remarks.error("label.syntax", message, top.origin)

    def _surplus(self, statement: Statement) -> None:
        self._warn(f"{statement.key} has nothing to close", statement, "surplus")

    def _close_other(self, statement: Statement, name: str) -> None:
        top = self.stack[-1]
        depths = [depth for depth, block in enumerate(self.stack) if depth and block.name == name]
        if depths and not self._is_misnamed(statement):
            self._warn(
                f"{_title(top)} is not closed before {statement.key} = {excerpt(name)}",
                top.opener,
                "unclosed",
            )
            del self.stack[depths[-1] :]
            return
        self.remarks.warn(
            "label.syntax",
            f"{statement.key} = {excerpt(name)} closes {_title(top)} of line {top.opener.line}",
            statement.origin,
            "wrong end",
            fix=f"{statement.key} = {excerpt(top.name)}",
            edits=(Edit(statement.origin, statement.key, top.opener.text),),
        )
        self.stack.pop()

    def _is_misnamed(self, statement: Statement) -> bool:
        """The enclosing block's name came too early if another member or another end of it follows."""
        words = statement.source.text[statement.end : statement.end + 200].upper().replace("=", " ").split()
        if len(words) < 2:
            return False
        if words[0] == "OBJECT":
            return words[1] in _MEMBERS and _name(statement) not in _MEMBERS
        return words[0] == statement.key and words[1] == _name(statement)

    def _warn(self, message: str, statement: Statement, topic: str) -> None:
        self.remarks.warn("label.syntax", message, statement.origin, topic)


def _follows_table(parent: Block, name: str) -> bool:
    """An END_OBJECT too many would otherwise leave the rest of a table's columns outside it."""
    if name not in _MEMBERS or not parent.children or parent.name.endswith("TABLE"):
        return False
    last = parent.children[-1]
    return last.name not in _MEMBERS and "ROWS" in last.keywords and "ROWS" not in parent.keywords


def _name(statement: Statement) -> str:
    text = statement.text
    return text.upper() if text.isidentifier() else statement.words.upper()


def _title(block: Block) -> str:
    return f"{'GROUP' if block.is_group else 'OBJECT'} = {excerpt(block.name)}"
