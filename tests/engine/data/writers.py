"""Write a frame in each format that is read."""

import datetime
import html
import zipfile

import openpyxl
import pyreadstat
import xlwt

from tests.engine.data import r_files
from tests.engine.data.sas_files import write_sas7bdat

_OPEN_DOCUMENT = "urn:oasis:names:tc:opendocument:xmlns"


def write_xls(path, rows):
    workbook = xlwt.Workbook()
    sheet, as_date = workbook.add_sheet("data"), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for row, cells in enumerate(rows):
        for column, value in enumerate(cells):
            if value == "#DIV/0!":
                sheet.row(row).set_cell_error(column, value)
            elif isinstance(value, datetime.date):
                sheet.write(row, column, value, as_date)
            elif value == value:
                sheet.write(row, column, value)
    workbook.save(str(path))


def _ods_cell(value):
    if value == "#DIV/0!":
        kind = 'table:formula="of:=1/0" office:value-type="string" office:string-value="" '
        kind += 'calcext:value-type="error"'
    elif isinstance(value, str):
        kind = 'office:value-type="string"'
    elif isinstance(value, datetime.timedelta):
        hours, minutes = divmod(int(value.total_seconds()) // 60, 60)
        kind = f'office:value-type="time" office:time-value="PT{hours:02}H{minutes:02}M00S"'
    elif isinstance(value, datetime.date):
        kind = f'office:value-type="date" office:date-value="{value}"'
    elif value is not None and value == value:
        kind = f'office:value-type="float" office:value="{value}"'
    else:
        return "<table:table-cell/>"
    return f"<table:table-cell {kind}><text:p>{html.escape(str(value))}</text:p></table:table-cell>"


def write_ods(path, rows):
    spaces = (f'xmlns:{name}="{_OPEN_DOCUMENT}:{name}:1.0"' for name in ("office", "table", "text"))
    body = (f"<table:table-row>{''.join(map(_ods_cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {" ".join(spaces)} xmlns:calcext="urn:calcext"><office:body>'
            f'<office:spreadsheet><table:table table:name="data">{"".join(body)}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )


def write_workbook(path, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


def rows_of(frame):
    return [list(frame.columns), *frame.astype(object).to_numpy().tolist()]


WRITERS = {
    "excel": lambda frame, path: write_workbook(path, data=rows_of(frame)),
    "excel xls": lambda frame, path: write_xls(path, rows_of(frame)),
    "excel ods": lambda frame, path: write_ods(path, rows_of(frame)),
    "html": lambda frame, path: path.write_text(frame.astype(str).to_html(index=False), "utf-8"),
    "stata": lambda frame, path: pyreadstat.write_dta(frame, str(path)),
    "spss": lambda frame, path: pyreadstat.write_sav(frame, str(path)),
    "xport": lambda frame, path: pyreadstat.write_xport(frame, str(path)),
    "sas": write_sas7bdat,
    "rds": lambda frame, path: r_files.write_rds(path, r_files.data_frame(frame)),
    "rda": lambda frame, path: r_files.write_rda(path, trial=r_files.data_frame(frame)),
    "parquet": lambda frame, path: frame.to_parquet(path),
}


EVERY_FORMAT = WRITERS | {"csv": lambda frame, path: frame.to_csv(path, index=False)}
