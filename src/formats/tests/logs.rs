//! Job logs with lists of processors, with split jobs, and from Slurm.

use super::*;

const SACCT: &str = "JobID|Partition|NCPUS|Submit|Start|Elapsed|State
7|cpu|2|2025-03-03T23:59:50|2025-03-04T00:00:00|00:00:10|COMPLETED
7.batch||2|2025-03-04T00:00:00|2025-03-04T00:00:00|00:00:10|COMPLETED
8_1|cpu|8|2025-03-04T00:00:30|2025-03-04T00:00:31|00:02.500|FAILED
8_1.0||4|2025-03-04T00:00:31|2025-03-04T00:00:31|00:00:01|FAILED
8_[2-9]|cpu|8|2025-03-04T00:00:30|Unknown|00:00:00|PENDING
9|cpu|2|2025-03-04T00:01:20|2025-03-04T00:01:21|00:00:30|CANCELLED by 12
10|cpu|1|2025-03-04T00:02:00|None|00:00:00|CANCELLED by 12
11|cpu|2|2025-03-04T00:03:00|2025-03-04T00:03:00|01:00:00|RUNNING
";

/// Whether a log has the jobs of [`LOG`].
#[track_caller]
fn assert_same_jobs(text: &str, left_out: usize) {
    let log = log_of(text).expect(text);
    let run_times: Vec<_> = log.run_times.iter().map(|(need, times)| (*need, times.atoms().collect())).collect();
    assert_eq!(run_times, [(2, sizes("10 30")), (8, sizes("2.5"))], "{text}");
    let submitted: Vec<_> = log.submit_times.iter().map(|time| time - &log.submit_times[0]).collect();
    assert_eq!((submitted, log.servers, log.left_out), ([0, 40, 90].map(Rational::from).into(), 8, left_out), "{text}");
}

/// A row for each job number, submit time, run time, need and status.
fn rows(jobs: &str) -> String {
    let row = |job: &str| {
        let [number, submitted, time, need, status] = job.split(' ').collect::<Vec<_>>()[..] else { panic!("{job}") };
        format!("{number} {submitted} -1 {time} {need} -1 -1 -1 -1 -1 {status} 1 1 -1 -1 -1 -1 -1\n")
    };
    jobs.split(", ").map(row).collect()
}

#[test]
fn a_list_after_the_fields_changes_nothing() {
    let plain = rows("1 0 10 2 1, 2 40 2.5 8 1, 3 90 30 2 1");
    for between in [" ", "\t", ","] {
        for (open, comma, close) in
            [("{", ",", "}"), ("", ",", ""), ("", ";", ""), ("[", ", ", "]"), ("\"", ",", "\""), ("", " ", "")]
        {
            let with_list = |(row, length): (&str, usize)| {
                format!("{row} ").replace(' ', between) + open + &vec!["901"; length].join(comma) + close + "\n"
            };
            let text: String = plain.lines().zip([2, 18, 3]).map(with_list).collect();
            assert_same_jobs(&format!("; MaxProcs: 8\n{text}"), 0);
        }
    }
}

#[test]
fn the_parts_of_a_job_count_once() {
    let parts = "1 0 4 2 2, 2 40 2.5 8 1, 1 -1 5 2 2, 3 90 20 2 2, 1 -1 1 2 3, 3 -1 10 2 4";
    assert_same_jobs(&format!("; Preemption: Yes\n{}", rows(parts)), 0);
    assert_same_jobs(&rows(parts), 0);
    assert_same_jobs(&format!("; Preemption: Yes\n{}", rows(&parts.replace("1 2 3", "1 2 1"))), 0);
    assert_same_jobs(&rows("1 0 10 2 1, 2 40 1.5 8 2, 2 -1 2 4 3, 3 90 30 2 1"), 0);
    for header in ["Double", "Yes"] {
        assert_same_jobs(&format!("; Preemption: {header}\n{}", rows(&format!("1 0 10 2 1, {parts}, 3 90 30 2 0"))), 5);
    }
}

#[test]
fn slurms_export_is_a_log_however_it_is_printed() {
    let fixed = |row: &str| row.split('|').map(|cell| format!("{cell:>19} ")).collect::<String>() + "\n";
    let mut aligned: Vec<String> = SACCT.lines().map(fixed).collect();
    let without_rule = aligned.concat();
    aligned.insert(1, format!("{} ", "-".repeat(19)).repeat(7) + "\n");
    for text in [SACCT.into(), SACCT.replace('\n', "|\n"), SACCT.replace('|', ","), aligned.concat(), without_rule] {
        assert_same_jobs(&text, 5);
    }
    let in_days = log_of(SACCT.replace("00:00:30|C", "0.000347|C")).map(drop).unwrap_err();
    assert_eq!(in_days.place(), Some("line 7"));
    let notes = log_of(SACCT).unwrap().notes.concat();
    assert!(
        ["step of a Slurm job", "has not ended", "never started"].iter().all(|words| notes.contains(words)),
        "{notes}"
    );
}

#[test]
fn ids_with_a_point_are_not_always_steps() {
    for ids in [["101.0", "102.0"], ["101.pbs", "102"], ["101.batch", "102.batch"]] {
        let text = format!("job_id,size\n{},1\n{},2\n", ids[0], ids[1]);
        assert_eq!(samples_of(text.as_bytes(), Some("size")).unwrap().0.count(), 2, "{text}");
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn mangled_logs_of_any_kind_account_for_their_rows(
        bytes in prop_oneof![mangled(SACCT), mangled(format!("; Preemption: Yes\n{}", rows("1 0 4 2 2, 2 9 2 8 1, 1 -1 5 1 3")))]
    ) {
        if let Ok(log) = log_of(bytes) {
            prop_assert!(log.left_out == 0 || log.notes.iter().any(|note| note.contains("left out")));
            let jobs: u64 = log.run_times.iter().map(|(_, times)| times.count()).sum();
            prop_assert!(jobs as usize == log.submit_times.len() && log.submit_times.is_sorted());
        }
    }

    #[test]
    fn mangled_times_are_read_or_refused(
        bytes in select(&["2025-03-03T09:00:00.5+01:00", "[03/Mar/2025:09:00:00 +0000]", "20250303T090000Z", "Mar  3 9:00 PM"][..])
            .prop_flat_map(mangled)
    ) {
        let (cell, mut column) = (String::from_utf8_lossy(&bytes), timestamp::Timestamps::default());
        column.survey(&cell);
        let first = column.read(&cell);
        prop_assert_eq!(first, column.read(&cell));
    }
}
