"""A small invented table in each layout, with its expected values, and helpers to read it."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

from fastargo.geography.us import us_geography
from fastargo.reading.options import ReadOptions
from fastargo.reading.read import read_table

CASES = Path(__file__).parents[1] / "cases"


@dataclass(frozen=True)
class Sample:
    layout: str
    step: int
    text: str
    expected: dict
    title: str = ""
    name: str = "table.csv"

    @property
    def rows(self):
        return list(csv.reader(io.StringIO(self.text)))

    def write(self, folder):
        return write(folder, self.title + self.text, self.name)


def write(folder, content, name="table.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(*sources, geography=None, **options):
    return read_table(sources, ReadOptions(**options), geography or us_geography())


def values(table):
    """A table's values as {"variable location date [as_of]": value}."""
    keys = [name for name in table.frame.columns if name != "value"]
    rows = table.frame.select(*keys, "value").rows()
    found = {" ".join(map(str, row[:-1])): row[-1] for row in rows}
    assert len(found) == len(rows), "keys repeat"
    return found


SAMPLES = {
    "long": Sample(
        "long table",
        1,
        "date,location,location_name,value\n"
        "2021-03-14,01,Alabama,1250.5\n2021-03-15,01,Alabama,-3\n"
        "2021-03-14,36,New York,\n2021-03-15,36,New York,1234567\n",
        {
            "value AL 2021-03-14": 1250.5,
            "value AL 2021-03-15": -3,
            "value NY 2021-03-14": None,
            "value NY 2021-03-15": 1234567,
        },
    ),
    "wide": Sample(
        "wide table",
        7,
        "Date,Georgia,New Mexico\n2021-03-13,10.25,2000\n2021-03-20,11,0\n",
        {
            "value GA 2021-03-13": 10.25,
            "value GA 2021-03-20": 11,
            "value NM 2021-03-13": 2000,
            "value NM 2021-03-20": 0,
        },
    ),
    "nyt": Sample(
        "New York Times",
        1,
        "date,state,fips,cases,deaths\n2020-04-13,Ohio,39,5,0\n2020-04-14,Ohio,39,1200005,2\n"
        "2020-04-15,Ohio,39,1200001,3\n2020-04-15,Utah,49,7,1\n",
        {
            "cases OH 2020-04-13": 5,
            "cases OH 2020-04-14": 1200000,
            "cases OH 2020-04-15": -4,
            "cases UT 2020-04-15": 7,
            "deaths OH 2020-04-13": 0,
            "deaths OH 2020-04-14": 2,
            "deaths OH 2020-04-15": 1,
            "deaths UT 2020-04-15": 1,
        },
    ),
    "jhu": Sample(
        "JHU CSSE",
        1,
        "UID,FIPS,Admin2,Province_State,Country_Region,Lat,Combined_Key,4/1/20,4/2/20\n"
        '1,39001.0,Adams,Ohio,US,38.8,"Adams, Ohio, US",1,4\n'
        '2,39003.0,Allen,Ohio,US,40.7,"Allen, Ohio, US",2,9\n'
        '3,,Unassigned,Utah,US,0,"Unassigned, Utah, US",0,6\n',
        {
            "value OH 2020-04-01": 3,
            "value OH 2020-04-02": 10,
            "value UT 2020-04-01": 0,
            "value UT 2020-04-02": 6,
        },
    ),
    "ilinet": Sample(
        "CDC ILINet",
        7,
        "REGION TYPE,REGION,YEAR,WEEK,% WEIGHTED ILI,%UNWEIGHTED ILI,TOTAL PATIENTS\n"
        "National,X,2020,53,1.5,1.75,90000\nHHS Regions,Region 4,2021,1,2.25,2.5,8000\n"
        "States,New York City,2020,53,X,3.5,700\nStates,New York City,2021,1,0,0,0\n",
        {
            "ili US 2021-01-02": 1.5,
            "ili HHS4 2021-01-09": 2.25,
            "ili NYC 2021-01-02": 3.5,
            "ili NYC 2021-01-09": None,
        },
        title="VISITS FOR INFLUENZA-LIKE ILLNESS\n",
    ),
    "trends website": Sample(
        "Google Trends website",
        7,
        "Semana,fièvre: (Estados Unidos),flu shot: (Georgia)\n"
        "2021-03-14,100,<1\n2021-03-21,<\xa01,0\n",
        {
            "fièvre US 2021-03-20": 100,
            "fièvre US 2021-03-27": 0.5,
            "flu shot GA 2021-03-20": 0.5,
            "flu shot GA 2021-03-27": 0,
        },
        title="Categoría: Todas\n\n",
    ),
    "trends api": Sample(
        "Google Trends API",
        7,
        ",date,/m/0abc\n0,2021-03-14,2500.25\n1,2021-03-21,0.0\n",
        {"/m/0abc NYC 2021-03-20": 2500.25, "/m/0abc NYC 2021-03-27": 0},
        name="501_(TOPIC)0abc.csv",
    ),
    "open data": Sample(
        "Google symptoms",
        1,
        "location_key,date,age_bin_0,new_confirmed,search_trends_sore_throat\n"
        "US_GA,2021-03-14,0-9,77,1.25\nUS_GA,2021-03-15,0-9,78,\n",
        {"sore_throat GA 2021-03-14": 1.25, "sore_throat GA 2021-03-15": None},
    ),
    "symptoms": Sample(
        "Google symptoms",
        1,
        "country_region_code,sub_region_1,sub_region_1_code,sub_region_2_code,date,symptom:Fever\n"
        "US,,,,2021-03-14,4.5\nUS,Ohio,US-OH,,2021-03-15,3.25\nUS,Ohio,US-OH,39001,2021-03-15,9\n",
        {"fever US 2021-03-14": 4.5, "fever OH 2021-03-15": 3.25},
    ),
    "flu trends": Sample(
        "Google Flu Trends",
        7,
        'Date,United States,District of Columbia,"HHS Region 2 (NJ, NY)","Washington, DC"\n'
        "2014-01-19,950,,477,111\n",
        {"value US 2014-01-25": 0.95, "value DC 2014-01-25": None, "value HHS2 2014-01-25": 0.477},
        title="Google Flu Trends - United States\nSome words, and more, and more\n\n",
    ),
    "hubverse": Sample(
        "hubverse target data",
        7,
        "as_of,target,target_end_date,location,observation\n"
        "2024-01-17,wk inc flu hosp,2024-01-13,06,420\n"
        "2024-01-24,wk inc flu hosp,2024-01-13,06,446\n"
        "2024-01-24,wk inc flu hosp,2024-01-20,06,NA\n"
        "2024-01-24,wk inc rsv hosp,2024-01-20,US,0.25\n",
        {
            "wk inc flu hosp CA 2024-01-13 2024-01-17": 420,
            "wk inc flu hosp CA 2024-01-13 2024-01-24": 446,
            "wk inc flu hosp CA 2024-01-20 2024-01-24": None,
            "wk inc rsv hosp US 2024-01-20 2024-01-24": 0.25,
        },
    ),
    "oracle": Sample(
        "hubverse oracle output",
        7,
        "location,target_end_date,target,horizon,output_type,output_type_id,oracle_value\n"
        "06,2024-01-13,wk inc flu hosp,0,quantile,NA,420\n"
        "06,2024-01-13,wk inc flu hosp,1,sample,NA,420\n"
        "06,2024-01-13,wk flu hosp rate change,0,pmf,stable,1\n"
        "06,2024-01-20,wk inc flu hosp,0,quantile,NA,446.5\n",
        {"wk inc flu hosp CA 2024-01-13": 420, "wk inc flu hosp CA 2024-01-20": 446.5},
    ),
    "delphi": Sample(
        "Delphi Epidata",
        7,
        "signal,report_time,geo_type,geo_value,fill_method,reference_time,value\n"
        "flu,2024-01-17T18:00:00Z,state,ga,source,2024-01-13,12\n"
        "flu,2024-01-17T09:30:00Z,state,ga,source,2024-01-13,11\n"
        "flu,2024-01-24,hhs,1,source,2024-01-20,30.5\n"
        "flu,2024-01-24,hrr,1,source,2024-01-20,2\n"
        "flu,2024-01-24,nation,us,source,2024-01-20,99\n",
        {
            "flu GA 2024-01-13 2024-01-17": 12,
            "flu HHS1 2024-01-20 2024-01-24": 30.5,
            "flu US 2024-01-20 2024-01-24": 99,
        },
    ),
}
