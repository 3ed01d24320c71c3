"""Prepares docstrings for the manual's reference: an extension of Griffe, named in mkdocs.yml."""

import re

import griffe

_INTERNAL_ENTRY = re.compile(r"^    [\w, ]+: Internal:.*\n?(?:     +.*\n?)*", re.MULTILINE)
_EMPTY_SECTION = re.compile(r"^Attributes:\s*\Z", re.MULTILINE)
_BARE_EXAMPLE = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)
_PAGE = re.compile(r"docs/([\w-]+\.md)")


class PublicDocstrings(griffe.Extension):
    """Leaves out what is marked "Internal:", fences examples, and links to the pages named."""

    def on_class_members(self, *, cls, **_):
        for name, member in list(cls.members.items()):
            docstring = None if member.is_alias else member.docstring
            if docstring and docstring.value.startswith("Internal:"):
                cls.del_member(name)

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            text = _EMPTY_SECTION.sub("", _INTERNAL_ENTRY.sub("", obj.docstring.value))
            text = _BARE_EXAMPLE.sub(r"```pycon\n\g<0>\n```", text)
            obj.docstring.value = _PAGE.sub(r"[\1](../\1)", text)
