"""Circuits as code: one description gives a board's netlist, parts list, SPICE deck and pictures.

A board has a circuit if ``firmware/boards/NAME/circuit`` defines ``describe() -> Circuit``. A
sheet only places each part and names the net on each of its pins, and a router draws the wires.

    design     what a description is made of: kinds of part, sheets, nets
    parts      the kinds of part, with their datasheets' figures; models.lib simulates them
    kicad      reads KiCad's symbols, which the parts' pins are held against
    rules      the electrical rules check
    exports    the KiCad netlist and the bill of materials
    drawing    the pictures, from symbols, and wires found by router
    tracing    reads the connections back out of a picture
    spice      the deck, and ngspice
    bench      a board in ngspice, wired to a cell, with a test in the firmware's place
    boards     finds each board's circuit, its pins and its generated files
"""
