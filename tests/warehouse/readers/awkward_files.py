"""Small files in the shapes that statistical offices, loggers and spreadsheets produce."""

MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


def counting(first, count, separator=","):
    return separator.join(str(n) for n in range(first, first + count))


# fmt: off
FILES = {
    "periods across the top with flags and packed keys": (
        """
        freq,unit,geo\\TIME_PERIOD\t2020-01 \t2020-02 \t2020-03 \t2020-04
        M,PC,DE\t3.4 \t3.5 p\t: \t3.9 e
        M,PC,FR\t8.1 \t: c\t7.5 \t7.8 bp
        """,
        "monthly", "2020-01", {"M,PC,DE": [3.4, 3.5, None, 3.9], "M,PC,FR": [8.1, None, 7.5, 7.8]},
    ),
    "years across the top under a preamble": (
        """
        "Data Source","Indicators",

        "Last Updated Date","2024-06-28",

        "Country Name","Country Code","Indicator Name","1960","1961","1962","1963","1964",
        "Aruba","ABW","GDP (current US$)","","5.5","6.5","7","",
        "Korea, Rep.","KOR","GDP (current US$)","","1","2","3","",
        "Nowhere","NOW","GDP (current US$)","","","","","",
        """,
        "yearly", "1961", {"Aruba": [5.5, 6.5, 7], "Korea, Rep.": [1, 2, 3]},
    ),
    "coded years across the top with two keys and a footer": (
        """
        Country Name,Series Name,2000 [YR2000],2001 [YR2001],2002 [YR2002]
        Chile,GDP,1,2,3
        Chile,Trade,4,..,6
        Peru,GDP,7,8,9
        Peru,Trade,10,11,12
        ,,,,
        Data from database: Indicators,,,,
        Last Updated: 06/28/2024,,,,
        """,
        "yearly", "2000",
        {"Chile / GDP": [1, 2, 3], "Chile / Trade": [4, None, 6], "Peru / GDP": [7, 8, 9],
         "Peru / Trade": [10, 11, 12]},
    ),
    "days across the top beside coordinates": (
        """
        Province,Country,Lat,Long,1/30/20,1/31/20,2/1/20,2/2/20
        ,Albania,41.15,20.17,0,1,2,3
        Ontario,Canada,51.25,-85.32,4,5,6,7
        Quebec,Canada,52.93,-73.54,8,9,10,11
        ,Chile,-35.67,-71.54,1,1,1,1
        """,
        "daily", "2020-01-30",
        {"Albania": [0, 1, 2, 3], "Ontario / Canada": [4, 5, 6, 7],
         "Quebec / Canada": [8, 9, 10, 11], "Chile": [1, 1, 1, 1]},
    ),
    "years over their quarters": (
        """
        ;2020;;;;2021;
        ;Q1;Q2;Q3;Q4;Q1;Q2
        Exporte;1,5;2;3;4;5;6
        Importe;7;8;9;10;11;12
        """,
        "quarterly", "2020", {"Exporte": [1.5, 2, 3, 4, 5, 6], "Importe": [7, 8, 9, 10, 11, 12]},
    ),
    "months down the side and years across": (
        "Month,2019,2020,2021\n"
        + "".join(f"{m},{n},{n + 12},{n + 24}\n" for n, m in enumerate(MONTHS.split(",")))
        + "Total,66,210,354\n",
        "monthly", "2019", {"data": list(range(36))},
    ),
    "years, quarters and months in one column under rows of particulars": (
        """
        "Title","CPI INDEX 00: ALL ITEMS"
        "CDID","D7BT"
        "PreUnit",""
        "Unit","Index, base year = 100"
        "Release date","17-07-2024"
        "Next release","14 August 2024"
        "Important notes",
        "1988","49.6"
        "1989","52.2"
        "1988 Q1","48.6"
        "1988 Q2","49.5"
        "1988 JAN","48.4"
        "1988 FEB","48.5"
        "1988 MAR","48.7"
        "1988 APR","49.3"
        """,
        "monthly", "1988", {"CPI INDEX 00: ALL ITEMS": [48.4, 48.5, 48.7, 49.3]},
    ),
    "a long table with constant columns, an update stamp and flags": (
        """
        DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG
        X:UNE(1.0),01/07/24 11:00:00,Q,DE,2020-Q1,3.1,
        X:UNE(1.0),01/07/24 11:00:00,Q,DE,2020-Q2,3.2,p
        X:UNE(1.0),01/07/24 11:00:00,Q,DE,2020-Q3,3.3,p
        X:UNE(1.0),01/07/24 11:00:00,Q,FR,2020-Q1,7.1,e
        X:UNE(1.0),01/07/24 11:00:00,Q,FR,2020-Q3,7.3,
        """,
        "quarterly", "2020", {"DE": [3.1, 3.2, 3.3], "FR": [7.1, None, 7.3]},
    ),
    "a long table with numbered keys": (
        "date,store,dept,sales\n" + "".join(
            f"2020-01-0{d},{s},{p},{s * 100 + p * 10 + d}\n"
            for s in (1, 2) for p in (1, 2) for d in (1, 2, 3)),
        "daily", "2020",
        {f"{s} / {p}": [s * 100 + p * 10 + d for d in (1, 2, 3)] for s in (1, 2) for p in (1, 2)},
    ),
    "a long table with two value columns": (
        """
        STATION,NAME,DATE,PRCP,TMAX
        US1,"TOWN, NY US",2020-01-01,0.5,10
        US1,"TOWN, NY US",2020-01-02,0,11
        US1,"TOWN, NY US",2020-01-03,0,12
        US2,"CITY, NY US",2020-01-01,1.5,20
        US2,"CITY, NY US",2020-01-02,,21
        US2,"CITY, NY US",2020-01-03,2,22
        """,
        "daily", "2020",
        {"US1 / PRCP": [0.5, 0, 0], "US2 / PRCP": [1.5, None, 2], "US1 / TMAX": [10, 11, 12],
         "US2 / TMAX": [20, 21, 22]},
    ),
    "a long table whose keys differ in case and spaces": (
        "date,name,value\n2020-01-01,Oil,1\n2020-01-01,gas,2\n2020-01-02, oil ,3\n"
        "2020-01-02,GAS,4\n2020-01-03,OIL,5\n",
        "daily", "2020", {"Oil": [1, 3, 5], "gas": [2, 4, None]},
    ),
    "a historian's tags, each read a moment apart": (
        """
        TagName;Timestamp;Value;Quality
        P1;13.01.2020 00:00:01;1,5;192
        T1;13.01.2020 00:00:02;20;192
        P1;13.01.2020 00:00:59;2,5;192
        T1;13.01.2020 00:01:01;21;192
        P1;13.01.2020 00:02:00;Bad;0
        T1;13.01.2020 00:02:03;22;192
        P1;13.01.2020 00:03:01;4,5;192
        T1;13.01.2020 00:03:02;23;192
        """,
        "1min", "2020-01-13", {"P1": [1.5, 2.5, None, 4.5], "T1": [20, 21, 22, 23]},
    ),
    "a logger's four header rows and record numbers": (
        """
        "TOA5","Site","CR1000","1234","CR1000.Std.32","CPU:x.CR1","5678","Table1"
        "TIMESTAMP","RECORD","BattV","AirT"
        "TS","RN","Volts","Deg C"
        "","","Smp","Avg"
        "2020-01-01 00:10:00",17,12.5,-1.5
        "2020-01-01 00:20:00",18,12.6,"NAN"
        "2020-01-01 00:30:00",19,12.7,-1.7
        """,
        "10min", "2020-01-01 00:10", {"BattV": [12.5, 12.6, 12.7], "AirT": [-1.5, None, -1.7]},
    ),
    "a buoy's commented header, units and five time columns": (
        """
        #YY  MM DD hh mm WDIR WSPD   PRES
        #yr  mo dy hr mn degT m/s     hPa
        2020 01 01 00 50 270  5.1 1012.0
        2020 01 01 01 50 280  5.3 9999.0
        2020 01 01 02 50 290   MM 1013.0
        2020 01 01 03 50 275  5.0 1013.5
        """,
        "hourly", "2020-01-01 00:50",
        {"WDIR": [270, 280, 290, 275], "WSPD": [5.1, 5.3, None, 5],
         "PRES": [1012, None, 1013, 1013.5]},
    ),
    "comments, year and month, a decimal date and a missing code": (
        """
        # Monthly means, "in situ"
        # Missing months are -99.99
        year,month,decimal date,average
        1958,3,1958.2027,315.70
        1958,4,1958.2877,317.45
        1958,5,1958.3699,-99.99
        1958,6,1958.4548,317.24
        """,
        "monthly", "1958-03", {"average": [315.7, 317.45, None, 317.24]},
    ),
    "year, month and value with no header": (
        "1749;11; 96.7\n1749;12;104.3\n1750;01;116.7\n1750;02; 92.8\n",
        "monthly", "1749-11", {"data": [96.7, 104.3, 116.7, 92.8]},
    ),
    "a station's padded hours and an end-of-record column": (
        """
        STATIONS_ID;MESS_DATUM;TT_TU;RF_TU;eor
                 44;2020010122;   1.5;  90.0;eor
                 44;2020010123;  -999;  91.0;eor
                 44;2020010200;   1.1;  92.0;eor
                 44;2020010201;   0.9;  93.0;eor
        """,
        "hourly", "2020-01-01 22:00", {"TT_TU": [1.5, None, 1.1, 0.9], "RF_TU": [90, 91, 92, 93]},
    ),
    "year and day of year after a header block": (
        """
        -BEGIN HEADER-
        Dates (month/day/year): 01/01/2020 through 01/03/2020
        Location: Latitude  52.5   Longitude 13.4
        -END HEADER-
        YEAR,DOY,T2M
        2020,365,1.5
        2020,366,2.5
        2021,1,3.5
        """,
        "daily", "2020-12-30", {"T2M": [1.5, 2.5, 3.5]},
    ),
    "coded months with a yearly average": (
        """
        Series ID,Year,Period,Value
        CU0,2019,M11,1.5
        CU0,2019,M12,2.5
        CU0,2019,M13,9
        CU0,2020,M01,3.5
        """,
        "monthly", "2019-11", {"CU0": [1.5, 2.5, 3.5]},
    ),
    "year and week": (
        "Jahr;KW;Fälle\n2020;52;1\n2020;53;2\n2021;1;3\n2021;2;4\n",
        "weekly", "2020-12-21", {"Fälle": [1, 2, 3, 4]},
    ),
    "year and Russian quarter, the year given once": (
        "Год;Квартал;ВВП\n2020;III квартал;1\n;IV квартал;2\n2021;I квартал;3\n;II квартал;4\n",
        "quarterly", "2020-07", {"ВВП": [1, 2, 3, 4]},
    ),
    "year and month name under blank headings, with a footer": (
        """
        Verbraucherpreisindex: Deutschland, Monate;;;
        ;;Index;Veränderung
        ;;2020=100;in (%)
        2023;November;117,3;+3,2
        2023;Dezember;117,4;+3,7
        2024;Januar;117,6;-0,5
        2024;Februar;...;...
        __________
        © Amt, 2024
        Stand: 01.03.2024 / 10:00:00
        """,
        "monthly", "2023-11",
        {"Index": [117.3, 117.4, 117.6, None], "Veränderung": [3.2, 3.7, -0.5, None]},
    ),
    "a ticker row and a date row under the names": (
        """
        Price,Close,Close,Volume,Volume
        Ticker,AA,BB,AA,BB
        Date,,,,
        2020-01-02,1.5,2.5,10,20
        2020-01-03,1.6,2.6,11,21
        2020-01-06,1.7,2.7,12,22
        2020-01-07,1.8,2.8,13,23
        """,
        "business_daily", "2020-01-02",
        {"Close AA": [1.5, 1.6, 1.7, 1.8], "Close BB": [2.5, 2.6, 2.7, 2.8],
         "Volume AA": [10, 11, 12, 13], "Volume BB": [20, 21, 22, 23]},
    ),
    "merged headings over two rows": (
        "Date,North,,South,\n,in,out,in,out\n2020-01-01,1,2,3,4\n2020-01-02,5,6,7,8\n",
        "daily", "2020",
        {"North in": [1, 5], "North out": [2, 6], "South in": [3, 7], "South out": [4, 8]},
    ),
    "a row of codes between the names and the data": (
        "sasdate,RPI,INDPRO\nTransform:,5,5\n11/1/1959,1,2\n12/1/1959,3,4\n1/1/1960,5,6\n,,\n",
        "monthly", "1959-11", {"RPI": [1, 3, 5], "INDPRO": [2, 4, 6]},
    ),
    "subtotals, a repeated header and footnotes among the rows": (
        """
        Month,Sales
        Nov-19,1
        Dec-19,2
        Total 2019,3

        Month,Sales
        Jan-20,4
        Feb-20,5
        Total,9
        * provisional, see note 1
        """,
        "monthly", "2019-11", {"Sales": [1, 2, 4, 5]},
    ),
    "a second table below the first": (
        """
        time,temperature
        2020-01-01T00:00,1
        2020-01-01T01:00,2
        2020-01-01T02:00,3
        2020-01-01T03:00,4

        time,rain_sum
        2020-01-02,7
        2020-01-03,8
        """,
        "hourly", "2020", {"temperature": [1, 2, 3, 4]},
    ),
    "a year by month table with a yearly mean and stars": (
        f"Land-Ocean: Global Means\nYear,{MONTHS},J-D\n2019,{counting(1, 12)},6.5\n"
        f"2020,13,14{',***' * 11}\n",
        "monthly", "2019", {"Land-Ocean: Global Means": list(range(1, 15))},
    ),
    "a lined-up year by month table with a short first year": (
        "year" + "".join(f"{m:>6}" for m in MONTHS.lower().split(",")) + "\n"
        + "2018" + " " * 60 + "   1.0   2.0\n"
        + "".join(f"{y}" + "".join(f"{n + (y - 2019) * 12:6.1f}" for n in range(3, 15)) + "\n"
                  for y in (2019, 2020)),
        "monthly", "2018-11", {"data": list(range(1, 27))},
    ),
    "a year by month table with no headings": (
        f" 2019 2020\n2019 {counting(1, 12, ' ')}\n2020 {counting(13, 12, ' ')}\n"
        f"2021 {counting(25, 12, ' ')}\n  -99.99\nIndex, from somewhere\n",
        "monthly", "2019", {"data": list(range(1, 37))},
    ),
    "year by month blocks under their own titles": (
        f"Year,{MONTHS}\nExports\n2019,{counting(1, 12)}\n2020,{counting(13, 12)}\n"
        f"Imports\n2019,{counting(31, 12)}\n2020,{counting(43, 12)}\n",
        "monthly", "2019", {"Exports": list(range(1, 25)), "Imports": list(range(31, 55))},
    ),
    "year by quarter": (
        "Year,Q1,Q2,Q3,Q4,Total\n2020,5,6,7,8,26\n2019,1,2,3,4,10\n",
        "quarterly", "2019", {"data": list(range(1, 9))},
    ),
    "month by day": (
        f"year,month,{counting(1, 31)}\n2021,2,{counting(1, 28)},,,\n2021,3,{counting(29, 31)}\n",
        "daily", "2021-02", {"data": list(range(1, 60))},
    ),
    "day by hour for two zones, with the date in parts": (
        "zone_id,year,month,day," + ",".join(f"h{h}" for h in range(1, 25)) + "\n" + "".join(
            f"{z},2004,1,{d},{counting(z * 100 + (d - 1) * 24, 24)}\n"
            for z in (1, 2) for d in (1, 2)),
        "hourly", "2004", {"1": list(range(100, 148)), "2": list(range(200, 248))},
    ),
    "day by half hour, headed by the ends": (
        "Date," + ",".join(f"{n // 2 % 24}:{n % 2 * 30:02}" for n in range(1, 49)) + ",Total\n"
        f"13/01/2020,{counting(0, 48)},9\n14/01/2020,{counting(48, 48)},9\n",
        "30min", "2020-01-13", {"data": list(range(96))},
    ),
    "hours down the side and days across": (
        "Hour,2020-01-01,2020-01-02,2020-01-03\n"
        + "".join(f"{h:02}:00,{h},{h + 24},{h + 48}\n" for h in range(24)),
        "hourly", "2020", {"data": list(range(72))},
    ),
    "a date and an hour ending": (
        "Date,Hour,Demand\n" + "".join(f"2020-01-0{1 + n // 24},{n % 24 + 1},{n * n}\n"
                                       for n in range(48)),
        "hourly", "2020", {"Demand": [n * n for n in range(48)]},
    ),
    "a date and a settlement period": (
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND\n" + "".join(
            f"0{1 + n // 48}-JAN-2020,{n % 48 + 1},{n * n}\n" for n in range(96)),
        "30min", "2020", {"ND": [n * n for n in range(96)]},
    ),
    "a date, a start and an end": (
        "Datum;von;bis;MW\n13.01.2020;23:30;23:45;1\n13.01.2020;23:45;00:00;2\n"
        "14.01.2020;00:00;00:15;3\n",
        "15min", "2020-01-13 23:30", {"MW": [1, 2, 3]},
    ),
    "a date written only on its first row": (
        "Date,Time,kW\n2020-01-01,22:00,1\n,23:00,2\n2020-01-02,00:00,3\n,01:00,4\n",
        "hourly", "2020-01-01 22:00", {"kW": [1, 2, 3, 4]},
    ),
    "a trading terminal's digits for date and time": (
        "<TICKER>,<DATE>,<TIME>,<CLOSE>\nX,20200113,095900,1.5\nX,20200113,100000,2.5\n"
        "X,20200113,100100,3.5\n",
        "1min", "2020-01-13 09:59", {"<CLOSE>": [1.5, 2.5, 3.5]},
    ),
    "pandas' row numbers before the dates": (
        ",date,x\n0,2020-01-01,5\n1,2020-01-02,3\n2,2020-01-03,4\n",
        "daily", "2020", {"x": [5, 3, 4]},
    ),
    "R's row names with no heading": (
        '"x" "y"\n"1" 5.5 2\n"2" 3.5 1\n"3" 4.5 7\n', None, 1,
        {"x": [5.5, 3.5, 4.5], "y": [2, 1, 7]},
    ),
    "the dates in the last column": (
        "x,y,when\n5,1,2020-01-01\n3,9,2020-01-02\n4,2,2020-01-03\n",
        "daily", "2020", {"x": [5, 3, 4], "y": [1, 9, 2]},
    ),
    "numbers for names": (
        "date,101,102\n2020-01-01,5,1\n2020-01-02,3,9\n",
        "daily", "2020", {"101": [5, 3], "102": [1, 9]},
    ),
    "values that look like years": (
        "date,a,b,c\n2020-01-01,2001,2002,2003\n2020-01-02,2004,2005,2006\n",
        "daily", "2020", {"a": [2001, 2004], "b": [2002, 2005], "c": [2003, 2006]},
    ),
    "no times, and a first series that rises": (
        "level,response time\n1990,5\n2011,3\n2012,8\n2090,4\n", None, 0,
        {"level": [1990, 2011, 2012, 2090], "response time": [5, 3, 8, 4]},
    ),
    "one bare column with a gap": ("1,5\n2,05\n\n4\n", None, 0, {"data": [1.5, 2.05, None, 4]}),
    "seconds from the start": (
        "t,x\n0.0,5\n0.1,3\n0.3,4\n0.4,1\n", None, 0, {"x": [5, 3, None, 4, 1]},
    ),
    "one row of numbers": ("1.5,2.5,0.5\n", None, 0, {"data": [1.5, 2.5, 0.5]}),
    "times of day with no dates": (
        "time,x\n23:59:50,1\n00:00:00,2\n00:00:20,3\n", None, 0, {"x": [1, 2, None, 3]},
    ),
    "a gauge's row of field widths and a state in place of a value": (
        "agency\tsite_no\tdatetime\tflow\n5s\t15s\t20d\t14n\n" + "".join(
            f"GS\t0164\t2020-01-0{day}\t{flow}\n"
            for day, flow in enumerate([10, "Ice", "Ice", 12, 13], 1)),
        "daily", "2020", {"flow": [10, None, None, 12, 13]},
    ),
    "unheaded months above a table of years": (
        "Factors\n\n,A\n192607,2.9\n192608,2.6\n192609,0.3\n192610,0.4\n\nAnnual\n,A\n1927,29.4\n",
        "monthly", "1926-07", {"A": [2.9, 2.6, 0.3, 0.4]},
    ),
    "a title that names a period": (
        "Report by month, 2020\nwhen,a\n2020-01-01,1\n2020-01-02,2\n",
        "daily", "2020", {"a": [1, 2]},
    ),
    "money by year": (
        "year,M1,M2,M3\n2019,1,2,3\n2020,4,5,6\n",
        "yearly", "2019", {"M1": [1, 4], "M2": [2, 5], "M3": [3, 6]},
    ),
    "a long table whose columns only sound like hours": (
        "date,sex,sunrise,hr\n2020-01-01,M,07:10,60\n2020-01-01,F,08:10,70\n"
        "2020-01-02,M,07:09,62\n2020-01-02,F,08:09,75\n",
        "daily", "2020", {"M": [60, 62], "F": [70, 75]},
    ),
    "a remark with a comma among the rows": (
        "date,x\n2020-01-01,1\nMeter replaced, see the log\n2020-01-02,2\n",
        "daily", "2020", {"x": [1, 2]},
    ),
    "a declared separator": (
        "sep=|\ndate|a;b\n2020-01-01|1\n2020-01-02|2\n", "daily", "2020", {"a;b": [1, 2]},
    ),
    "each series beside its own dates": (
        "Date,oil,,Date,gas\n2020-01-01,1,,2020-01-02,5\n2020-01-02,2,,2020-01-03,6\n"
        "2020-01-03,3,,2020-01-04,7\n",
        "daily", "2020", {"oil": [1, 2, 3, None], "gas": [None, 5, 6, 7]},
    ),
}
# fmt: on
