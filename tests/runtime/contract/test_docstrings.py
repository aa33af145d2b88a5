from pydantic import BaseModel, ConfigDict, Field

from sigloom.runtime.contract.block import Block


class ReadByPydantic(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


def described(base):
    class Parent(base):
        plain: int = 1
        """One line."""
        stated: int = Field(2, description="As stated.")
        """Not this."""
        bare: int = 3

        class Inner:
            bare: int
            """Another class's."""

        def method(self):
            """No field's."""

        late: int = Field(4, ge=0)
        """Two
        lines."""

        @classmethod
        def __pydantic_init_subclass__(cls):
            super().__pydantic_init_subclass__()

    match base:
        case _:

            class Child(Parent):
                plain: int = 5
                """The child's own."""

    return [{name: field.description for name, field in each.model_fields.items()} for each in (Parent, Child)]


def test_a_parameter_has_the_description_that_pydantic_would_read():
    parent, child = described(Block)
    assert [parent, child] == described(ReadByPydantic)
    assert parent == {"plain": "One line.", "stated": "As stated.", "bare": None, "late": "Two\nlines."}
    assert child == parent | {"plain": "The child's own."}


def test_a_block_without_source_has_no_descriptions():
    scope = {"Block": Block, "__name__": "typed_in"}
    exec('class Typed(Block):\n    size: int = 1\n    "Lost."', scope)
    assert scope["Typed"].model_fields["size"].description is None
