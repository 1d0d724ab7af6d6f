<n1:Level-2A_User_Product xmlns:n1="made"><n1:General_Info>
<Product_Info><PRODUCT_START_TIME>2024-06-25T18:59:41.024Z</PRODUCT_START_TIME>
<Product_Organisation><Granule_List><Granule>
<IMAGE_FILE>GRANULE/T_B02_20m</IMAGE_FILE><IMAGE_FILE>GRANULE/T_B02_10m</IMAGE_FILE>
<IMAGE_FILE>GRANULE/T_B8A_20m</IMAGE_FILE><IMAGE_FILE>GRANULE/T_B11_20m</IMAGE_FILE>
</Granule></Granule_List></Product_Organisation></Product_Info>
<Product_Image_Characteristics>
<QUANTIFICATION_VALUES_LIST><BOA_QUANTIFICATION_VALUE unit="none">10000</BOA_QUANTIFICATION_VALUE></QUANTIFICATION_VALUES_LIST>
<BOA_ADD_OFFSET_VALUES_LIST><BOA_ADD_OFFSET band_id="1">-1000</BOA_ADD_OFFSET></BOA_ADD_OFFSET_VALUES_LIST>
<Spectral_Information_List>
<Spectral_Information bandId="0" physicalBand="B1"/>
<Spectral_Information bandId="1" physicalBand="B2"><Wavelength><CENTRAL>492.4</CENTRAL></Wavelength><Spectral_Response><STEP unit="nm">1</STEP><VALUES>0.1 0.6 1 0.7 0.2</VALUES></Spectral_Response></Spectral_Information>
<Spectral_Information bandId="8" physicalBand="B8A"><Wavelength><CENTRAL>864.7</CENTRAL></Wavelength><Spectral_Response><STEP unit="nm">1</STEP><VALUES>0.1 0.6 1 0.7 0.2</VALUES></Spectral_Response></Spectral_Information>
<Spectral_Information bandId="11" physicalBand="B11"><Wavelength><CENTRAL>1613.7</CENTRAL></Wavelength></Spectral_Information>
</Spectral_Information_List>
</Product_Image_Characteristics>
</n1:General_Info></n1:Level-2A_User_Product>
