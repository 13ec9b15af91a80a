//! Several writers and readers at once.

use futures::future::join_all;

use super::Subject;
use crate::options::WriteOptions;

pub async fn one_of_many_create_only_writes_wins(s: &Subject) {
    let path = s.path("lock");
    let writes = (0..8)
        .map(|n| s.client.write_with(&path, n.to_string(), WriteOptions::default().create_only()));
    let outcomes = join_all(writes).await;
    let winners: Vec<_> = (0..8).filter(|n| outcomes[*n].is_ok()).collect();
    assert_eq!(winners.len(), 1, "{outcomes:?}");
    assert_eq!(s.text("lock").await, winners[0].to_string());
}

pub async fn a_read_during_overwrites_is_old_or_new(s: &Subject) {
    let (path, size) = (s.path("k"), 300_000);
    s.client.write(&path, vec![0; size]).await.unwrap();
    let writes = async {
        for round in 1..6 {
            s.client.write(&path, vec![round; size]).await.unwrap();
        }
    };
    let reads = async {
        for _ in 0..10 {
            let content = s.client.read(&path).await.unwrap();
            assert!(content.len() == size && content.iter().all(|byte| *byte == content[0]));
        }
    };
    futures::join!(writes, reads);
}
