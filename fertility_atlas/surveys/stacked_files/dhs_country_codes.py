"""The DHS Program's codes of countries. They are not ISO's: NI is Niger, and IA is India."""

_CODES_AND_NAMES = """
AF Afghanistan, AL Albania, AM Armenia, AO Angola, AZ Azerbaijan, BD Bangladesh, BF Burkina Faso,
BJ Benin, BO Bolivia, BR Brazil, BT Botswana, BU Burundi, CD DR Congo, CF Central African Republic,
CG Congo, CI Côte d'Ivoire, CM Cameroon, CO Colombia, DR Dominican Republic, EC Ecuador, EG Egypt,
ER Eritrea, ES El Salvador, ET Ethiopia, GA Gabon, GH Ghana, GM Gambia, GN Guinea, GU Guatemala,
GY Guyana, HN Honduras, HT Haiti, IA India, ID Indonesia, JO Jordan, KE Kenya, KH Cambodia,
KK Kazakhstan, KM Comoros, KY Kyrgyzstan, LB Liberia, LK Sri Lanka, LS Lesotho, MA Morocco,
MB Moldova, MD Madagascar, ML Mali, MM Myanmar, MR Mauritania, MV Maldives, MW Malawi, MX Mexico,
MZ Mozambique, NC Nicaragua, NG Nigeria, NI Niger, NM Namibia, NP Nepal, PE Peru,
PG Papua New Guinea, PH Philippines, PK Pakistan, PY Paraguay, RW Rwanda, SD Sudan,
SL Sierra Leone, SN Senegal, ST São Tomé and Príncipe, SZ Eswatini, TD Chad, TG Togo, TH Thailand,
TJ Tajikistan, TL Timor-Leste, TN Tunisia, TR Türkiye, TT Trinidad and Tobago, TZ Tanzania,
UA Ukraine, UG Uganda, UZ Uzbekistan, VN Vietnam, YE Yemen, ZA South Africa, ZM Zambia, ZW Zimbabwe
"""
DHS_COUNTRIES = {entry[:2]: entry[3:] for entry in map(str.strip, _CODES_AND_NAMES.split(","))}
