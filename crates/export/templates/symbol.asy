Version 4
SymbolType CELL
LINE Normal 16 0 16 26
LINE Normal 0 26 32 26
LINE Normal 0 32 32 32
LINE Normal 0 38 32 38
LINE Normal 16 38 16 64
LINE Normal 2 14 10 14
LINE Normal 6 10 6 18
WINDOW 0 40 8 Left 2
WINDOW 38 40 32 Left 2
WINDOW 39 40 56 Left 2
SYMATTR Prefix X
SYMATTR SpiceModel {{ name }}
SYMATTR ModelFile {{ library }}
SYMATTR SpiceLine {{ parameters }}
SYMATTR Description Supercapacitor, {{ rating }}
PIN 16 0 NONE 0
PINATTR PinName P
PINATTR SpiceOrder 1
PIN 16 64 NONE 0
PINATTR PinName N
PINATTR SpiceOrder 2
{%- if thermal_pin %}
LINE Normal -16 32 -4 32
PIN -16 32 NONE 0
PINATTR PinName T
PINATTR SpiceOrder 3
{%- endif %}

