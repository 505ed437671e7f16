use super::*;

/// The datasheets' "LVDS data mapping table", a lane a row, in their order.
const VESA: [&str; 4] =
    ["G0 R5 R4 R3 R2 R1 R0", "B1 B0 G5 G4 G3 G2 G1", "DE NA NA B5 B4 B3 B2", "NA B7 B6 G7 G6 R7 R6"];
/// The same for jeida-24 in the kernel's binding, lvds-data-mapping.yaml.
const JEIDA: [&str; 4] =
    ["G2 R7 R6 R5 R4 R3 R2", "B3 B2 G7 G6 G5 G4 G3", "DE NA NA B7 B6 B5 B4", "NA B1 B0 G1 G0 R1 R0"];

#[test]
fn every_bit_goes_in_the_slot_that_the_tables_give() {
    for (mapping, table, lanes) in
        [(Mapping::Vesa24, VESA, 4), (Mapping::Jeida24, JEIDA, 4), (Mapping::Jeida18, JEIDA, 3)]
    {
        for bit in 0..24 {
            let name = format!("{}{}", ["B", "G", "R"][bit / 8], bit % 8);
            let lane = |index: usize| {
                table[index]
                    .split(' ')
                    .fold(0, |lane, slot| lane << 1 | u8::from(index < lanes && (slot == name || slot == "DE")))
            };
            let expected = [0, 1, 2, 3].map(lane);
            assert_eq!(encode(mapping, 1 << bit), expected, "{name} in {mapping:?}");
            assert_eq!(decode(mapping, expected), if lanes == 3 && bit % 8 < 2 { 0 } else { 1 << bit });
        }
    }
}

fn through(fault: &str, links: u32, mut pixels: [u32; 4]) -> [u32; 4] {
    Cable { mapping: Mapping::Vesa24, links, fault: Some(fault.parse().unwrap()) }.carry(&mut pixels);
    pixels
}

#[test]
fn each_fault_does_what_its_name_says() {
    let grays = |levels: [u32; 4]| levels.map(|level| level * 0x010101);
    assert_eq!(through("vesa-into-jeida", 2, grays([60, 64, 0, 255])), grays([240, 1, 0, 255]));
    assert_eq!(through("jeida-into-vesa", 1, grays([240, 1, 0, 255])), grays([60, 64, 0, 255]));
    assert_eq!(through("18-into-24", 4, grays([255, 128, 3, 4])), grays([63, 32, 0, 1]));
    assert_eq!(through("red-blue-swapped", 1, [0x123456; 4]), [0x563412; 4]);
    assert_eq!(through("links-swapped", 2, [1, 2, 3, 4]), [2, 1, 4, 3]);
    assert_eq!(through("dead-link:2", 2, [1, 2, 3, 4]), [1, 0, 3, 0]);
    assert_eq!(through("dead-link:3", 4, [1, 2, 3, 4]), [1, 2, 0, 4]);
    assert_eq!(through("duplicated-link:1", 2, [1, 2, 3, 4]), [1, 1, 3, 3]);
    assert_eq!(through("dead-lane:0:1", 2, [0xffffff; 4]), [0xc0feff, 0xffffff, 0xc0feff, 0xffffff]);
    assert_eq!(through("inverted-lane:3", 2, [0; 4]), [0xc0c0c0; 4]);
    assert_eq!(through("dead-lane:2", 2, [0xffffff; 4]), [0; 4], "data enable is on lane 2");
}

#[test]
fn names_round_trip() {
    for fault in Fault::all(Mapping::Vesa24, 4) {
        assert_eq!(fault.to_string().parse(), Ok(fault));
    }
    assert!("dead-lane:4".parse::<Fault>().is_err() && "dead-link:0".parse::<Fault>().is_err());
}
