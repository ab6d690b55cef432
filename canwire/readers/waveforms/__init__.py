"""The table of waveform formats, in the order in which they are tried."""

from canwire.readers.base import Format
from canwire.readers.waveforms import recognise

FORMATS: tuple[Format, ...] = (
    Format("sal", "Saleae Logic 2 capture", recognise.is_sal, f"{__name__}.saleae.sal"),
    Format("dsl", "DSView capture", recognise.is_dsl, f"{__name__}.dsview"),
    Format("sr", "sigrok session", recognise.is_zip, f"{__name__}.sigrok"),
    Format("saleae", "Saleae binary export", recognise.is_saleae, f"{__name__}.saleae.export"),
    Format("logicdata", "Saleae Logic 1 capture", recognise.is_logic1, f"{__name__}.saleae.logic1"),
    Format("scope", "oscilloscope file", recognise.is_scope, f"{__name__}.scope"),
    Format("vcd", "value change dump", recognise.is_vcd, f"{__name__}.vcd.dump"),
    Format("raw", "raw logic samples", recognise.is_raw, f"{__name__}.raw"),
    Format("table", "table of samples (CSV)", recognise.is_table, f"{__name__}.tables.reader"),
)
