"""Operations on images and masks, which every stage uses."""
