"""What the survey's results are called, and their units."""

# Each unit is formatted with the currency.
KEYS = {
    "price_per_kg": ("Price", "{} a kg"),
    "crew_share": ("Crew's share", "of the catch's value"),
    "packaging_per_kg": ("Packaging and marketing", "{} a kg"),
    "fuel_per_day": ("Fuel", "{} a day"),
    "repairs_per_day": ("Repairs", "{} a day"),
    "incidentals_per_day": ("Incidentals", "{} a day"),
    "by_product_per_day": ("By-product", "{} a day"),
    "vessel_cost_per_year": ("Vessel costs", "{} a year"),
    "vessel_capital": ("Vessel capital", "{}"),
    "depreciation_rate": ("Depreciation rate", "of capital a year"),
    "fixed_cost_share": ("This fishery's share", "of fixed costs"),
    "days_per_vessel": ("Days in this fishery", "a vessel a year"),
    "interest_rate": ("Interest rate", "a year"),
    "opportunity_rate": ("Opportunity rate", "a year"),
}
INDICATORS = {
    "gvp": ("Gross value of production (GVP)", "{} a year"),
    "variable_costs": ("Variable costs, without labour", "{} a year"),
    "fixed_costs": ("Fixed costs", "{} a year"),
    "labour_costs": ("Labour costs", "{} a year"),
    "depreciation": ("Depreciation", "{} a year"),
    "invested_capital": ("Invested capital", "{}"),
    "total_vessel_cost": ("Total vessel cost", "{} a year"),
    "gross_margin": ("Gross margin", "{} a year"),
    "operating_surplus": ("Operating surplus", "{} a year"),
    "gross_returns_index": ("Gross returns index", "for each 100 spent"),
    "profit": ("Profit", "{} a year"),
}
PER = {
    "days": "a day",
    "catch": "a kg",
    "revenue": "of revenue",
    "capital": "of capital",
    "vessel": "a vessel",
}
