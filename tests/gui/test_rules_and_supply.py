from gui.driving import settle
from tests.cases import changed, reference


def test_rules_and_supply_are_typed_into_the_form(planner, type_into):
    rows, document = planner.form.rows, planner.document
    for location, text in {
        ("products", 0, "max_changes"): "3",
        ("products", 0, "clear", "percent"): "90%",
        ("products", 1, "deliveries"): "5: 2000; 7: 300",
        ("products", 1, "reorder", "period"): "4",
        ("rules", "review_periods"): "2; 5",
    }.items():
        type_into(rows[location].editor, text)
    assert "missing" in rows["products", 0, "clear", "by"].problem.text()
    assert "missing" in rows["products", 1, "reorder", "arrives"].problem.text()
    type_into(rows["products", 0, "clear", "by"].editor, "6")
    type_into(rows["products", 1, "reorder", "period"].editor, "")
    old, new = document.scenario.products
    assert (old.max_changes, old.clear.percent, new.deliveries[1].units, new.reorder) == (3, 90, 300, None)
    assert document.scenario.rules.review_periods == (2, 5)
    type_into(rows["products", 1, "deliveries"].editor, "9: 10")
    assert "week 9 is after the last" in rows["products", 1, "deliveries"].problem.text()


def test_a_ready_set_is_one_step_to_undo(planner):
    before = planner.document.data
    planner.form.rule_sets["Retail markdown"].click()
    assert [each.max_changes for each in planner.document.scenario.products] == [3, 3]
    planner.document.undo_stack.undo()
    assert planner.document.data == before


def test_a_conflict_is_shown_and_cells_over_the_budget_cannot_be_chosen(open_window):
    window = open_window(changed(reference("routers"), {"pack_size": [6, 6]}, rules={"budget": 100_000}))
    window.pages.open("Inventory")
    settle(window)
    view = window.pages.views["Inventory"]
    corner = view.grid.view.model().index(view.model.rowCount() - 1, view.model.columnCount() - 1)
    view.choose(corner)
    assert (corner.data(), window.document.modified) == ("over budget", False)
    window.document.set_for_products("rules", max_price=[None, 900], min_price=[880, None], stock=[50, 50])
    window.document.set(("rules", "price_gap"), 50)
    settle(window)
    assert "No calendar keeps" in window.session.message
