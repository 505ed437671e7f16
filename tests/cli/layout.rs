use std::fs;
use std::path::Path;

fn sources(folder: &Path) -> String {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| if path.is_dir() { sources(&path) } else { fs::read_to_string(path).unwrap() }).collect()
}

#[test]
fn each_folder_uses_only_those_below_it_on_the_architecture_page() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let rows = include_str!("../../docs/architecture.md").lines();
    let layers: Vec<&str> = rows.filter_map(|row| Some(row.strip_prefix("| `")?.split_once("/` |")?.0)).collect();
    assert_eq!(
        layers.len(),
        fs::read_dir(&source).unwrap().filter(|entry| entry.as_ref().unwrap().path().is_dir()).count()
    );
    for (index, layer) in layers.iter().enumerate() {
        let code = sources(&source.join(layer));
        for above in &layers[..index] {
            assert!(!code.contains(&format!("crate::{above}")), "{layer} uses {above}");
        }
    }
}
