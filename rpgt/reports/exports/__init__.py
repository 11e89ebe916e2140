"""The writers behind `rpgt.export`: each turns the closed forms of a model into code for another program."""
