//! Tables as other programs print or export them.

use super::*;

/// Each has the sizes 1.5, 20 and 300 in a column called `size`.
const EXPORTS: [&str; 36] = [
    // JSON
    "{\"id\":1,\"size\":1.5}\n\n{\"size\":20,\"tags\":[1]}\n{\"size\":null}\n{\"note\":\"# \\\"NaN\\t\",\"size\":\"3e2\"}\n",
    "[\n {\"size\": 1.5, \"a\": {\"b\": 1}},\n {\"size\": NaN},\n {\"size\": 20},\n {\"size\": 300}\n]",
    "{\n \"size\": 1.5\n}\n{\n \"size\": 20\n}\n{\n \"size\": 300\n}\n",
    r#"[["id","size"],[1,1.5],[2,20],[3,300]]"#,
    r#"{"id":[1,2,3],"size":[1.5,20,300]}"#,
    r#"{"id":{"0":1,"1":2,"2":3},"size":{"0":1.5,"1":20,"2":300}}"#,
    r#"{"columns":["id","size"],"index":[0,1,2],"data":[[1,1.5],[2,20],[3,300]]}"#,
    r#"{"status":"ok","rows":[{"size":1.5},{"size":20},{"size":300}]}"#,
    "```json\n// exported\n[{\"size\": 1.5}, {\"size\": 20}, {\"size\": 300}]\n```\n",
    // pandas
    "   id   size\n0   7    1.5\n1   8   20.0\n2   9  300.0\n\n[3 rows x 2 columns]\n",
    "                   ts   route   size\n0 2025-03-03 09:00:00  GET /a    1.5\n1 2025-03-03 09:00:01  GET /b   20.0\n2 2025-03-03 09:00:02  PUT /c  300.0\n",
    "    size  mean ms\n0    1.5        7\n1   20.0        8\n2  300.0        9\n",
    "    bytes   size\nid              \n7     100    1.5\n8     200   20.0\n9     300  300.0\n",
    "                      size  id\nts                            \n2025-03-03 00:00:00    1.5   1\n2025-03-03 00:01:01   20.0   2\n2025-03-03 00:02:02  300.0   3\n",
    "  ts                  route   size \n0 2025-03-03 00:00:00 GET /a    1.5\n1 2025-03-03 00:01:01      b   20.0\n2 2025-03-03 00:02:02    NaN  300.0\n",
    "route wait size\n\"GET /a\" 100 1.5\nb  20\ncc 7 300\n",
    "id,size\n0,7,1.5\n1,8,20.0\n2,9,300.0\n",
    // R
    "\"route\" \"size\"\n\"a\" \"GET /a\" 1.5\n\"b\" \"say \\\"x\\\" y\" 20\n\"c\" \"\" 300\n",
    "id\tsize\n1\t7\t1.5\n2\t8\t20\n3\t9\t300\n",
    "  id  size\n1  7   1.5\n2  8  20.0\n3 19 300.0\n",
    "# A tibble: 3 × 2\n     id  size\n  <int> <dbl>\n1     7   1.5\n2     8  20  \n3     9 300  \n",
    // Markdown, MySQL, PostgreSQL, polars
    "Sizes:\n\n| route | size |\n|:--|--:|\n| a \\| b | 1.5 |\n| | 20 |\n| c | 300 |\n",
    "| size |\n| - |\n| 1.5 |\n| 20 |\n| 300 |\n",
    "id | size\n--- | ---\n1 | 1.5\n2 | 20\n3 | 300\n",
    "mysql> select * from t;\n+----+------+\n| id | size |\n+----+------+\n|  1 |  1.5 |\n|  2 | NULL |\n|  3 |   20 |\n|  4 |  300 |\n+----+------+\n4 rows in set (0.00 sec)\n",
    " size | id \n------+----\n  1.5 |  1\n   20 |  2\n  300 |  3\n(3 rows)\n",
    "shape: (3, 2)\n┌─────┬───────┐\n│ id  ┆ size  │\n│ --- ┆ ---   │\n│ i64 ┆ f64   │\n╞═════╪═══════╡\n│ 1   ┆ 1.5   │\n│ 2   ┆ 20.0  │\n│ 3   ┆ 300.0 │\n└─────┴───────┘\n",
    // Blank cells in aligned columns
    "name  wait  size  cpus\na        3   1.5     4\nb             20     1\nc        5             \nd        5   300     2\n",
    "name    wait  size  cpus\nmy job         1.5     4\nb          1    20     1\nc          5   300     2\n",
    "JobID          Partition   size \n------------ ----------- ------ \n7_1                  cpu    1.5 \n7_1.batch                   1.5 \n12345678_10+         cpu     20 \n12345678_10+                 20 \n9                    gpu    300 \n9.0                           7 \n",
    "\x1b[1;32mid  wait\u{a0}  size\x1b[0m\n--- ----- -----\n1           1.5\n2       7    20\n3           300\n",
    // Units and durations
    "id,size\n-,-\n1,1.5\n2,20\n3,300\n",
    "id,rate,size\n-,1/s,s\n1,5,1.5\n2,5,20\n3,5,300\n",
    "size\n1500 ms\n20 s\n5 min\n",
    "size\n0 days 00:00:01.500000\n0 days 00:00:20\nNaT\n0 days 00:05:00\n",
    "id;size\n1;1,5 s\n2;00:20\n3;PT5M\n",
];

#[track_caller]
fn assert_reads(text: &str, column: Option<&str>, values: &str, note: &str) {
    let (samples, notes) = samples_of(text.as_bytes(), column).expect(text);
    assert_eq!(samples.atoms().collect::<Vec<_>>(), sizes(values), "{text}");
    assert!(notes.concat().contains(note), "{text}{notes:?}");
}

#[test]
fn every_export_gives_the_same_sizes() {
    for text in EXPORTS {
        assert_reads(text, Some("size"), "1.5 20 300", "");
        assert_reads(&format!("\u{feff}{}", text.replace('\n', "\r\n")), Some("size"), "1.5 20 300", "");
        let table = table_of(text).expect(text);
        let column = table.column(&Column::Name("size".into())).expect(text);
        let values = table.rows.iter().filter_map(|row| row.cells[column].parse().ok());
        assert_eq!(Samples::new(values.collect()).atoms().collect::<Vec<_>>(), sizes("1.5 20 300"), "{text}");
    }
}

#[test]
fn a_lone_column_needs_no_name() {
    assert_reads("[0, 1.234, 20]", None, "0 1.234 20", "each item counts as a line");
    assert_reads(r#"{"0":1.5,"1":20}"#, None, "1.5 20", "");
    assert_reads("[1]  1.5 20.0\n[3] 300\n", None, "1.5 20 300", "R printed");
    assert_reads(",size\n0,1.5\n1,20\n", None, "1.5 20", "only column 2");
    assert_reads("size,Remarks\n1.5,slow\n20,\n", None, "1.5 20", "only column 1");
    assert_reads("# run 7\n[1.5, 20]\n", None, "1.5 20", "comments were left out, the first on line 1");
    assert_reads("[ms]\n1.5\n20\n", None, "1.5 20", "");
    assert_reads("12 ms\n3 s\n0\n", None, "0.012 3 0", "was read as 0.012 seconds");
    assert_reads("time\n1 day, 0:00:01\n0:00:02\n", None, "86401 2", "seconds");
    assert_reads("03:20\n00:40\n", None, "200 40", "if it is hours and minutes");
}

#[test]
fn a_doubtful_first_line_gets_a_note() {
    let (header, data) = ("was taken for a header", "may be a header");
    assert_reads("a,,,900\nb,1,2,10\nc,1,2,20\n", Some("4"), "900 10 20", data);
    assert_reads("a,timeout,900\nb,200,10\nc,200,20\n", Some("3"), "900 10 20", data);
    assert_reads("a,,\nb,200,10\nc,200,20\n", Some("3"), "10 20", "left out as a title");
    assert_reads("0,1\n12,30\n15,40\n", Some("2"), "30 40", header);
    assert_reads("1\t2\t3\n1.5\t2.5\t3.5\n4.5\t5.5\t6.5\n", Some("1"), "1.5 4.5", header);
    assert_reads("0,1,2\n1,5,6\n2,7,8\n", Some("3"), "2 6 8", data);
    assert_reads("site,2023,2024\na,5,6\nb,7,8\n", Some("3"), "2024 6 8", data);
    assert_reads("load,2,4\n0.5,5,6\n0.6,7,8\n", Some("3"), "6 8", header);
    assert_reads("0\n1.5\n2.0\n", None, "1.5 2", header);
    assert_reads("0\n1.5\n2\n", None, "0 1.5 2", data);
    assert_reads(",0,1\n0,5,6\n1,7,8\n", Some("1"), "6 8", "which is number 3");
}

#[test]
fn a_blank_cell_far_down_moves_no_column() {
    let text = format!("{}b         7    9\n", "a    5    1    9\n".repeat(300));
    assert_reads(&text, Some("3"), &format!("{}7", "1 ".repeat(300)), "");
}

#[test]
fn what_cannot_be_told_is_refused() {
    let cases = [
        ("a b size c\n1 2 3 4\n10 30 40\n100 2 3 4\n", "line 3: the row is short"),
        ("    size\n0    1.5\n..   ...\n99   2.5\n", "line 3: the table was shortened"),
        ("id,size\n1,1,5\n2,2,5\n", "line 2: the row has 3 cells"),
        ("{\"size\":1}\n{\"size\":2}\n{\"si", "line 3"),
        ("{\"size\":1}\n{\"size\":true}\n", "line 2: \"true\" is not a number"),
        ("[1.5, 20,]", "begins as JSON"),
        ("size\n\"1,234 ms\"\n", "ambiguous"),
    ];
    for (text, words) in cases {
        let error = samples_of(text.as_bytes(), Some("size")).expect_err(text);
        assert!(error.exit_status() == 2 && error.to_string().contains(words), "{words}: {error}");
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn mangled_exports_give_sizes_or_a_refusal(bytes in select(&EXPORTS[..]).prop_flat_map(mangled)) {
        match samples_of(&bytes, Some("size")) {
            Ok((samples, _)) => prop_assert!(samples.atoms().all(|(size, _)| size >= 0.into())),
            Err(error) => prop_assert!(error.cure().is_some(), "{error}"),
        }
        if let Ok(table) = data(&bytes).and_then(|data| Table::parse(&data)) {
            prop_assert!(table.rows.iter().all(|row| row.cells.len() == table.rows[0].cells.len()));
            prop_assert!(table.header.is_empty() || table.header.len() == table.rows[0].cells.len());
        }
    }

    #[test]
    fn mangled_json_lines_lose_no_row_in_silence(bytes in mangled("{\"size\":1.5}\n{\"a\":{\"b\":2},\"size\":20}\n{\"size\":\"3\"}\n")) {
        if let Ok((samples, notes)) = samples_of(&bytes, Some("size")) {
            let text = decode(&bytes).unwrap();
            prop_assert!(!notes.is_empty() || samples.count() as usize >= filled_lines(&text), "{text:?}");
        }
    }
}
