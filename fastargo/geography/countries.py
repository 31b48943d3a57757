"""Countries' codes and usual names, which serve only to tell that locations are not US states."""

from functools import cache

from fastargo.geography.places import spelling

# ISO 3166-1, then the EU's own codes for Greece, the United Kingdom and Kosovo.
_CODES = """
    AD AE AF AG AI AL AM AO AQ AR AS AT AU AW AX AZ BA BB BD BE BF BG BH BI BJ BL BM BN BO BQ BR BS
    BT BV BW BY BZ CA CC CD CF CG CH CI CK CL CM CN CO CR CU CV CW CX CY CZ DE DJ DK DM DO DZ EC EE
    EG EH ER ES ET FI FJ FK FM FO FR GA GB GD GE GF GG GH GI GL GM GN GP GQ GR GS GT GU GW GY HK HM
    HN HR HT HU ID IE IL IM IN IO IQ IR IS IT JE JM JO JP KE KG KH KI KM KN KP KR KW KY KZ LA LB LC
    LI LK LR LS LT LU LV LY MA MC MD ME MF MG MH MK ML MM MN MO MP MQ MR MS MT MU MV MW MX MY MZ NA
    NC NE NF NG NI NL NO NP NR NU NZ OM PA PE PF PG PH PK PL PM PN PR PS PT PW PY QA RE RO RS RU RW
    SA SB SC SD SE SG SH SI SJ SK SL SM SN SO SR SS ST SV SX SY SZ TC TD TF TG TH TJ TK TL TM TN TO
    TR TT TV TW TZ UA UG UM US UY UZ VA VC VE VG VI VN VU WF WS YE YT ZA ZM ZW ABW AFG AGO AIA ALA
    ALB AND ARE ARG ARM ASM ATA ATF ATG AUS AUT AZE BDI BEL BEN BES BFA BGD BGR BHR BHS BIH BLM BLR
    BLZ BMU BOL BRA BRB BRN BTN BVT BWA CAF CAN CCK CHE CHL CHN CIV CMR COD COG COK COL COM CPV CRI
    CUB CUW CXR CYM CYP CZE DEU DJI DMA DNK DOM DZA ECU EGY ERI ESH ESP EST ETH FIN FJI FLK FRA FRO
    FSM GAB GBR GEO GGY GHA GIB GIN GLP GMB GNB GNQ GRC GRD GRL GTM GUF GUM GUY HKG HMD HND HRV HTI
    HUN IDN IMN IND IOT IRL IRN IRQ ISL ISR ITA JAM JEY JOR JPN KAZ KEN KGZ KHM KIR KNA KOR KWT LAO
    LBN LBR LBY LCA LIE LKA LSO LTU LUX LVA MAC MAF MAR MCO MDA MDG MDV MEX MHL MKD MLI MLT MMR MNE
    MNG MNP MOZ MRT MSR MTQ MUS MWI MYS MYT NAM NCL NER NFK NGA NIC NIU NLD NOR NPL NRU NZL OMN PAK
    PAN PCN PER PHL PLW PNG POL PRI PRK PRT PRY PSE PYF QAT REU ROU RUS RWA SAU SDN SEN SGP SGS SHN
    SJM SLB SLE SLV SMR SOM SPM SRB SSD STP SUR SVK SVN SWE SWZ SXM SYC SYR TCA TCD TGO THA TJK TKL
    TKM TLS TON TTO TUN TUR TUV TWN TZA UGA UKR UMI URY USA UZB VAT VCT VEN VGB VIR VNM VUT WLF WSM
    YEM ZAF ZMB ZWE EL UK XK
"""

_NAMES = """
    Afghanistan, Albania, Algeria, Andorra, Angola, Anguilla, Antarctica, Antigua and Barbuda,
    Argentina, Armenia, Aruba, Australia, Austria, Azerbaijan, Bahamas, Bahrain, Bangladesh,
    Barbados, Belarus, Belgium, Belize, Benin, Bermuda, Bhutan, Bolivia, Bosnia and Herzegovina,
    Botswana, Bouvet Island, Brasil, Brazil, British Indian Ocean Territory, Brunei, Bulgaria,
    Burkina Faso, Burundi, Cambodia, Cameroon, Canada, Cape Verde, Caribbean NL, Cayman Islands,
    Central African Republic, Chad, Chile, China, Christmas Island, Colombia, Comoros, Congo,
    Cook Islands, Costa Rica, Croatia, Cuba, Curaçao, Cyprus, Czech Republic, Czechia,
    Côte d'Ivoire, Democratic Republic of the Congo, Denmark, Deutschland, Djibouti, Dominica,
    Dominican Republic, East Timor, Ecuador, Egypt, El Salvador, England, Equatorial Guinea,
    Eritrea, España, Estonia, Eswatini, Ethiopia, Falkland Islands, Faroe Islands, Fiji, Finland,
    France, French Guiana, French Polynesia, Gabon, Gambia, Georgia, Germany, Ghana, Gibraltar,
    Greece, Greenland, Grenada, Guadeloupe, Guam, Guatemala, Guernsey, Guinea, Guinea-Bissau,
    Guyana, Haiti, Heard Island and McDonald Islands, Honduras, Hong Kong, Hungary, Iceland, India,
    Indonesia, Iran, Iraq, Ireland, Isle of Man, Israel, Italia, Italy, Jamaica, Japan, Jersey,
    Jordan, Kazakhstan, Kenya, Kiribati, Kosovo, Kuwait, Kyrgyzstan, Laos, Latvia, Lebanon,
    Lesotho, Liberia, Libya, Liechtenstein, Lithuania, Luxembourg, Macau, Madagascar, Malawi,
    Malaysia, Maldives, Mali, Malta, Marshall Islands, Martinique, Mauritania, Mauritius, Mayotte,
    Mexico, Micronesia, Moldova, Monaco, Mongolia, Montenegro, Montserrat, Morocco, Mozambique,
    Myanmar, Namibia, Nauru, Nederland, Nepal, Netherlands, New Caledonia, New Zealand, Nicaragua,
    Niger, Nigeria, Niue, Norfolk Island, North Korea, North Macedonia, Northern Ireland,
    Northern Mariana Islands, Norway, Oman, Pakistan, Palau, Palestine, Panama, Papua New Guinea,
    Paraguay, Peru, Philippines, Pitcairn, Poland, Portugal, Puerto Rico, Qatar, Republic of Korea,
    Republic of Moldova, Romania, Russia, Russian Federation, Rwanda, Réunion, Samoa, San Marino,
    Sao Tome and Principe, Saudi Arabia, Schweiz, Scotland, Senegal, Serbia, Seychelles,
    Sierra Leone, Singapore, Slovakia, Slovenia, Solomon Islands, Somalia, South Africa,
    South Georgia and the South Sandwich Islands, South Korea, South Sudan, Spain, Sri Lanka,
    St Barthelemy, St Helena, St Kitts and Nevis, St Lucia, St Pierre and Miquelon, St Vincent,
    Sudan, Suriname, Svalbard and Jan Mayen, Sweden, Switzerland, Syria, Taiwan, Tajikistan,
    Tanzania, Thailand, Togo, Tokelau, Tonga, Trinidad and Tobago, Tunisia, Turkey, Turkmenistan,
    Turks and Caicos Is, Tuvalu, Türkiye, US minor outlying islands, Uganda, Ukraine,
    United Arab Emirates, United Kingdom, United States, Uruguay, Uzbekistan, Vanuatu,
    Vatican City, Venezuela, Viet Nam, Vietnam, Wales, Wallis and Futuna, Western Sahara, Yemen,
    Zambia, Zimbabwe, Åland Islands, Österreich,
"""


@cache
def _spellings() -> frozenset[str]:
    return frozenset(map(spelling, (*_CODES.split(), *_NAMES.split(",")))) - {""}


def is_country(text: str) -> bool:
    """Whether `text` could name a country. `DE`, `MT` and `Georgia` could name a state too."""
    return spelling(text) in _spellings()
